// A gateway of four routers under any order of events, and then a successor on what it has left.
#include "controlplane/central/gateway.hpp"

#include <set>

#include "controlplane/central/records.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

using namespace control;
using namespace control::central;

constexpr RouterIndex routers = 4;
constexpr unsigned lans = 4;

Address on_lan(unsigned lan, unsigned host) {
    return Address(0x0a00'0001 + (lan << 8U) + host);
}

class Domain final : public GatewayPlatform {
public:
    explicit Domain(Bytes input) : input_(input) {
        settings_.routers.resize(routers);
        settings_.routers[0].tunnel_address = settings_.routers[0].border_address = on_lan(9, 0);
        settings_.routers[1].tunnel_address = settings_.routers[1].border_address = on_lan(9, 1);
        settings_.roots = {{"root"}};
        settings_.optimize_interval = settings_.restart_grace = std::chrono::seconds(2);
        settings_.max_flows = settings_.max_records = 6;
        take_office();
        while (input_.ok()) {
            act();
            scheduler_.advance_to(scheduler_.now() +
                                  std::chrono::milliseconds(1U << (pick(4) * 3)));
        }
        for (const TopologyStatus::Network& network : gateway_->topology().networks) {
            require(std::ranges::all_of(
                network.ports, [](const auto& port) { return port.reserved_bps <= 6 * 8000UZ; }));
        }
    }

    void write(RouterIndex router, Batch batch) override {
        require(busy_.insert(router).second);
        for (const Update& update : batch.updates) {
            require(update.operation == Operation::erase || validate(update.entry).has_value());
            held_[router].erase(key_of(update.entry));
            if (update.operation == Operation::put) {
                held_[router].emplace(key_of(update.entry), update.entry);
            }
        }
    }
    void store(RecordChanges changes, std::function<void(Result<>)> done) override {
        require(!std::exchange(stored_, std::move(done)));
        for (const auto& [key, value] : changes) {
            records_.erase(key);
            if (value) {
                records_[key] = *value;
            }
        }
    }
    void send(RouterIndex /*router*/, const std::string& /*name*/, Octets packet) override {
        probe_ = std::move(packet);
    }
    void tell_root(ToRoot message) override {
        question_ = message.questions.empty() ? question_ : message.questions.back().id;
    }
    void read_ospf(RouterIndex /*router*/) override {}
    void attach(std::size_t /*root*/) override {}
    std::chrono::system_clock::time_point wall_time() const override {
        return std::chrono::system_clock::time_point(scheduler_.now().time_since_epoch());
    }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

private:
    unsigned pick(unsigned limit) { return input_.u8() % limit; }

    void take_office() {
        gateway_ = nullptr;
        stored_ = nullptr;
        gateway_ = std::make_unique<Gateway>(settings_, scheduler_, *this, records_, 1);
        for (RouterIndex router = 0; router < routers; ++router) {
            connect(router);
            set_links(router, 0x33U << router);
            gateway_->set_members(router, {});
        }
    }

    void connect(RouterIndex router) {
        Holdings holdings;
        for (const auto& [key, entry] : held_[router]) {
            if (const auto* route = std::get_if<Mroute>(&entry)) {
                holdings.routes.push_back(*route);
            } else {
                holdings.tunnels.push_back(std::get<Interface>(entry));
            }
        }
        busy_.erase(router);
        gateway_->connected(router, std::move(holdings));
    }

    void set_links(RouterIndex router, unsigned bits) {
        std::vector<LinkReport> links;
        for (unsigned lan = 0; lan < lans; ++lan) {
            if ((bits >> lan & 0x11U) != 0) {
                links.push_back(
                    {{.name = std::to_string(lan), .addresses = {{on_lan(lan, router), 24}}},
                     ProtocolKind::central,
                     (bits >> lan & 0x10U) != 0,
                     {static_cast<std::uint16_t>(1 + lan), 10'000}});
            }
        }
        gateway_->set_links(router, links);
    }

    Request make_request(Group group, Address host) {
        switch (pick(6)) {
            case 0:
                return CreateGroup{group, TreeKind(pick(2)), pick(2) == 0, false,
                                   std::vector<RouteRule>(pick(2), {{host, 24}, true})};
            case 1:
                return DeleteGroup{group};
            case 2:
                return Join{
                    .group = group, .host = host, .lifetime = std::chrono::seconds(pick(3))};
            case 3:
                return Leave{group, host};
            case 4:
                return Reserve{group, host, {1000UZ * (1 + pick(8))}};
            default:
                return Release{group, host};
        }
    }

    void hear_root(Group group) {
        Order order{group, "far", pick(2) == 0, {}, pick(3)};
        for (unsigned peer = pick(3); peer > 0; --peer) {
            order.peers.push_back({"far", on_lan(8, peer)});
        }
        gateway_->receive({{order}, {}, {{"default", question_, Answer::Verdict(pick(4))}}});
    }

    void act() {
        const RouterIndex router = pick(routers);
        const unsigned lan = pick(lans);
        const std::string name = std::to_string(lan);
        const Flow flow{on_lan(pick(lans + 1), 100),
                        Group(Address(pick(2) == 0 ? 0xe801'0101 : 0xef01'0101))};
        const std::array<std::function<void()>, 13> actions{
            [&] { take_office(); },
            [&] { connect(router); },
            [&] {
                busy_.erase(router);
                gateway_->disconnected(router, "gone");
            },
            [&] { set_links(router, pick(256)); },
            [&] {
                gateway_->change_member(router, {name, flow.group, {pick(3) != 0}, {flow.source}});
            },
            [&] { gateway_->miss(router, name, flow); },
            [&] { gateway_->idle(router, flow); },
            [&] { gateway_->request(make_request(flow.group, flow.source), [](const Reply&) {}); },
            [&] { hear_root(flow.group); },
            [&] {
                gateway_->receive(router, name, pick(4) != 0 ? Bytes(probe_) : input_.take(40));
            },
            [&] { std::ignore = gateway_->trees(flow.group, {}); },
            [&] { gateway_->reservations(); },
            [&] { gateway_->groups({}, 9); }};
        actions.at(pick(actions.size()))();
        if (pick(4) != 0) {
            for (const RouterIndex each : std::exchange(busy_, {})) {
                gateway_->written(each, {});
            }
            if (const auto done = std::exchange(stored_, nullptr)) {
                done({});
            }
        }
    }

    ByteReader input_;
    GatewaySettings settings_;
    Scheduler scheduler_;
    Records records_;
    std::map<RouterIndex, std::map<EntryKey, Entry>> held_;
    std::set<RouterIndex> busy_;
    std::function<void(Result<>)> stored_;
    Octets probe_;
    std::uint64_t question_ = 0;
    std::unique_ptr<Gateway> gateway_;
};

}  // namespace

void run(Bytes input) {
    const std::string text(input.begin(), input.end());
    for (const char* key : {"group/239.1.1.1", "join/239.1.1.1/10.0.0.2"}) {
        if (const auto read = decode(key, text)) {
            require(decode(key, encode(read->second)).has_value());
        }
    }
    // A run of a whole gateway is slow beside a parser's.
    if (ByteReader(input).u8() % 8 == 0) {
        const Domain domain(input);
    }
}

}  // namespace ramify::fuzzing
