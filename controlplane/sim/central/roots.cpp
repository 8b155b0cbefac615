#include "controlplane/sim/central/roots.hpp"

namespace ramify::sim::central {

class Roots::Office final : public machines::RootPlatform {
public:
    Office(Roots& all, RootSettings chosen)
        : roots(all), settings(std::move(chosen)), root(settings, all.medium_.scheduler, *this) {}

    void tell_gateway(machines::SessionId session, machines::ToGateway message) override {
        roots.in_flight_.post(delay, [this, session, sent = std::move(message)] {
            if (const auto found = roots.sessions_.find(session); found != roots.sessions_.end()) {
                Client(found->second.client).receive(sent);
            }
        });
    }

    void close(machines::SessionId session, Error why) override {
        roots.in_flight_.post({}, [this, session, reason = std::move(why)] {
            if (const auto ended = roots.sessions_.extract(session)) {
                ended.mapped().client.closed(reason);
            }
        });
    }

    void tell_peer(std::size_t peer, machines::Exchange message) override {
        roots.in_flight_.post(delay, [this, peer, sent = std::move(message)] {
            Office& other = *roots.offices_.at(settings.peers.at(peer).name);
            if (const Result<> taken = other.root.receive(sent); !taken) {
                other.log(log::Level::warning, taken.error().message);
            }
        });
    }

    void log(log::Level /*level*/, std::string_view message) override {
        roots.medium_.note([&] { return fmt::format("{}: {}", settings.name, message); });
    }

    Roots& roots;
    RootSettings settings;
    machines::Root root;
};

Roots::Roots(Medium& medium, const std::vector<std::string>& names, const RootSettings& settings)
    : medium_(medium), in_flight_(medium.scheduler) {
    for (const std::string& name : names) {
        RootSettings own = settings;
        own.name = name;
        for (const std::string& peer : names) {
            if (peer != name) {
                own.peers.push_back({peer});
            }
        }
        offices_[name] = std::make_unique<Office>(*this, std::move(own));
    }
}

Roots::~Roots() = default;

machines::SessionId Roots::open(const std::string& name, Client client) {
    const machines::SessionId session{++last_session_};
    sessions_[session] = {offices_.at(name).get(), std::move(client)};
    return session;
}

void Roots::tell(machines::SessionId session, machines::ToRoot message) {
    in_flight_.post(delay, [this, session, sent = std::move(message)] {
        if (const auto found = sessions_.find(session); found != sessions_.end()) {
            found->second.office->root.receive(session, sent);
        }
    });
}

void Roots::close(machines::SessionId session) {
    if (const auto ended = sessions_.extract(session)) {
        in_flight_.post(
            delay, [office = ended.mapped().office, session] { office->root.closed(session); });
    }
}

}  // namespace ramify::sim::central
