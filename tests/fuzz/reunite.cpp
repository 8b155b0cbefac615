// The input is a packet for the parsers, and then a script for a router among a few hosts. Whatever
// the router writes must be valid, within its limits, and gone in the end.
#include "controlplane/node.hpp"
#include "controlplane/reunite/datagram.hpp"
#include "controlplane/reunite/router.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

using namespace control;
using namespace control::reunite;

constexpr unsigned link_count = 4;

/// Host 1 of a link is the router.
Endpoint station(unsigned link, unsigned host) {
    return {Address(0x0a00'0000 | link % link_count << 8U | host), 7386};
}

class Checker final : public Platform {
public:
    void send(const std::string& /*interface*/, Octets packet) override {
        const Datagram datagram = Datagram::parse(packet).value();
        const Packet sent = Packet::parse(datagram.payload).value();
        if (const auto* asked = std::get_if<Challenge>(&sent.body)) {
            challenge = {datagram.destination, sent.root, *asked};
        }
    }
    void write(Update update) override {
        const MftEntry& entry = std::get<MftEntry>(update.entry);
        if (update.operation == Operation::put) {
            require(validate(entry).has_value());
            mft[entry.key] = entry;
        } else {
            mft.erase(entry.key);
        }
    }
    const UnicastRoute* route_to(Address destination) const override {
        route_.next_hops = {{std::to_string((destination.bits() >> 8U) % link_count), Address(1)}};
        return &route_;
    }
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

    std::tuple<Endpoint, Endpoint, Challenge> challenge{
        station(1, 2), station(0, 8), {Token{1}, Cookie{1}}};
    std::map<MftKey, MftEntry> mft;

private:
    mutable UnicastRoute route_;
};

class Script {
public:
    explicit Script(std::uint8_t choice) {
        config_.log_level = log::Level::error;
        config_.defaults.igmp.enabled = false;
        config_.reunite = {
            .variant = (choice & 1U) != 0 ? ReuniteVariant::two : ReuniteVariant::one,
            .max_groups = 2,
            .max_receivers = 5,
            .check_upstream = (choice & 2U) != 0,
            .root_option = (choice & 4U) != 0,
            .gateway_pool = Prefix(group_.address(), 32)};
        restart();
    }

    void step(unsigned action, unsigned a, unsigned b) {
        const Endpoint root = station(0, 8 + (action / 12 % 3));
        const Endpoint one = station(a, 1 + (a >> 2U & 3U));
        const Endpoint other = station(b, 1 + (b >> 2U & 3U));
        const Endpoint router = station(a, 1);
        const Token token{1 + (b >> 7U)};
        switch (action % 12) {
            case 0:
                receive(a, one, root, {root, Join{token, {}, (b & 1U) != 0}});
                break;
            case 1:
                receive(a >> 6U, root, one,
                        {root, Tree{one,
                                    (b & 16U) != 0,
                                    {},
                                    Stamp{b >> 6U},
                                    std::vector(b >> 5U & 1U, other)}});
                break;
            case 2:
                receive(a >> 6U, root, one, {root, Branch{token, other, {root}}});
                break;
            case 3:
                receive(a, one, router, {root, ForcedJoin{{token, other, {router, one}}}});
                break;
            case 4:
                receive(a, one, router, {root, MapRequest{token}});
                break;
            case 5:
                node_->core().members.set(*node_->core().links.find(std::to_string(a % link_count)),
                                          group_, {(b & 1U) != 0});
                break;
            case 6:
                a < 128 ? restart()
                        : node_->reunite().forget({root, other},
                                                  a < 192 ? ErrorCode::full : ErrorCode::not_owner);
                break;
            case 7:
                scheduler_.advance_to(scheduler_.now() + std::chrono::milliseconds(a * b / 8));
                break;
            default:
                answer();
        }
        scheduler_.advance_to(scheduler_.now());
    }

    void finish() {
        std::size_t receivers = 0;
        for (const GroupStatus& group : node_->reunite().groups({}, SIZE_MAX)) {
            receivers += group.receivers.size();
        }
        require(receivers == node_->reunite().usage().receivers);
        for (const Link& link : node_->core().links.all()) {
            node_->core().members.set(link, group_, {});
        }
        scheduler_.advance_to(scheduler_.now() + std::chrono::minutes(3));
        const Usage usage = node_->reunite().usage();
        require(platform_.mft.empty() &&
                usage.mct_entries + usage.groups + usage.receivers + usage.mappings == 0);
    }

private:
    void restart() {
        node_ = nullptr;
        node_ = std::make_unique<Node>(config_, scheduler_, platform_, 1);
        for (unsigned link = 0; link < link_count; ++link) {
            node_->core().links.set({.name = std::to_string(link),
                                     .addresses = {{station(link, 1).address, 24}},
                                     .reunite = true},
                                    true);
        }
        for (const auto& [key, entry] : std::exchange(platform_.mft, {})) {
            node_->reunite().adopt(entry);
        }
    }

    void receive(unsigned link, Endpoint source, Endpoint destination, const Packet& packet) {
        const Octets payload = packet.serialise();
        node_->receive(std::to_string(link % link_count), {},
                       Datagram{source, destination, payload}.to_ip_packet());
    }

    void answer() {
        const auto [receiver, root, asked] = platform_.challenge;
        receive(receiver.address.bits() >> 8U, receiver,
                asked.offer.node != Endpoint() ? asked.offer.node : root,
                {root, Join{asked.token, {{asked.cookie, asked.offer}}}});
    }

    Group group_{Address(0xef00'0001)};
    ControlConfig config_;
    Scheduler scheduler_;
    Checker platform_;
    std::unique_ptr<Node> node_;
};

}  // namespace

void run(Bytes input) {
    std::ignore = Datagram::parse(input);
    Octets payload = Packet().serialise();
    payload.resize(9);  // The signature and the version.
    payload.insert(payload.end(), input.begin(), input.end());
    if (const auto packet = Packet::parse(payload)) {
        require(Packet::parse(packet->serialise()) == packet);
    }

    ByteReader reader(input);
    Script script(reader.u8());
    while (!reader.rest().empty()) {
        const unsigned action = reader.u8();
        const unsigned first = reader.u8();
        script.step(action, first, reader.u8());
    }
    script.finish();
}

}  // namespace ramify::fuzzing
