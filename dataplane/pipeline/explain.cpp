#include "dataplane/pipeline/explain.hpp"

#include "common/text.hpp"
#include "dataplane/pipeline/explain_bridge.hpp"
#include "dataplane/pipeline/fragmenter.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

std::string describe_bar(const InterfaceState& interface, Group group) {
    const auto rule = std::ranges::find_if(
        interface.rules, [&](const auto& each) { return each.groups.contains(group.address()); });
    const std::string groups = rule->groups.to_short_string();
    if (rule->verdict == DropReason::group_filter) {
        return fmt::format("the group filter of {} denies {}", interface.name.view(), groups);
    }
    return fmt::format("{} is a boundary for {}{}", interface.name.view(), groups,
                       rule->groups == local_scope ? ", the Local Scope" : "");
}

/// Why a tunnel has no way out.
std::string_view describe_dead_end(DropReason reason) {
    switch (reason) {
        case DropReason::no_unicast_route:
            return "is not in the unicast table; add it with: ramify route add";
        case DropReason::tunnel_loop:
            return "leads into a tunnel";
        case DropReason::link_down:
            return "is over a link that is down";
        case DropReason::mtu_exceeded:
            return "has an MTU with no room for a tunnel";
        default:
            return "is a route that does not forward";
    }
}

class Explainer {
public:
    Explainer(const Tables& tables, const Question& question)
        : tables_(tables),
          question_(question),
          source_(question.flow.source),
          group_(question.flow.group),
          action_(group_.is_link_local() ? Action{}
                                         : tables.mroutes.match(FlowKey(question.flow))) {}

    Explanation explain(std::optional<InterfaceId> input) && {
        if (action_) {
            result_.route = action_.route();
            if (action_.accept() == Accept::rpf) {
                result_.rpf_route = tables_.rpf.longest_match(source_);
            }
            input = input ? input : likely_input();
        }
        if (input) {
            result_.input = name_of(*input);
        }
        judge_arrival(input);
        if (!result_.drop && input) {
            judge_outputs(*input);
        }
        return std::move(result_);
    }

private:
    std::string_view name_of(InterfaceId id) const { return tables_.interfaces.at(id).entry.name; }

    template <class... Args>
    void conclude(Verdict drop, fmt::format_string<Args...> detail, Args&&... args) {
        result_.drop = drop;
        result_.detail = fmt::format(detail, std::forward<Args>(args)...);
    }

    /// An interface that the route accepts the packet on.
    std::optional<InterfaceId> likely_input() const {
        if (action_.accept() == Accept::input) {
            return action_.input();
        }
        const auto members = tables_.mroutes.outputs(action_);
        const auto toward_source = tables_.rpf.find(source_);
        if (action_.accept() == Accept::rpf ||
            (toward_source && contains(members, *toward_source))) {
            return toward_source;
        }
        return members.empty() ? std::nullopt : std::optional(members.front().interface);
    }

    void judge_arrival(std::optional<InterfaceId> input) {
        const InterfaceState* interface = input ? tables_.interfaces.by_id(*input) : nullptr;
        const Verdict at_door = interface != nullptr
                                    ? check_arrival(*interface, group_, question_.ttl)
                                    : check_ttl(question_.ttl);
        if (group_.is_link_local()) {
            conclude(DropReason::link_local_group, "{} is in {}, which is never routed", group_,
                     link_local_groups);
        } else if (at_door == DropReason::ttl_expired) {
            conclude(at_door, "a TTL of {} does not cross a router; have the sender raise it",
                     question_.ttl);
        } else if (at_door && interface != nullptr) {
            conclude(at_door, "{}", describe_bar(*interface, group_));
        } else if (!source_.is_routable_source()) {
            conclude(DropReason::martian_source, "{} is link-local, or no host's address", source_);
        } else if (!action_) {
            conclude(DropReason::no_route,
                     "no route matches; the packet would wait for one, and a controller be told");
        } else if (is_miss(tables_, action_, input.value_or(InterfaceId{}))) {
            conclude(
                DropReason::no_route,
                "{}; the packet would wait for a route that accepts it, and a controller be told",
                input ? result_.input + " is not in the route's io-set"
                      : "the route's io-set is empty");
        } else {
            judge_input(input);
            mention_policer();
        }
    }

    void judge_input(std::optional<InterfaceId> input) {
        const Verdict verdict =
            check_input(tables_, action_, source_, input.value_or(InterfaceId{}));
        const auto expected = likely_input();
        const std::string otherwise = verdict ? ", not " + result_.input : "";
        if (action_.accept() == Accept::io_set && !expected) {
            conclude(verdict, "the route's io-set is empty");
        } else if (action_.accept() == Accept::io_set) {
            conclude(verdict, "{} is {}in the route's io-set", result_.input,
                     verdict ? "not " : "");
        } else if (!expected) {
            conclude(verdict, "the RPF table has no route to {}; add one with: ramify rpf add",
                     source_);
        } else if (action_.accept() == Accept::rpf) {
            conclude(verdict, "the RPF table reaches {} through {}{}", source_, name_of(*expected),
                     otherwise);
        } else if (!verdict && check_station(tables_, action_, MacAddress())) {
            conclude(verdict, "the route's input is {}, for frames from {} only",
                     name_of(*expected), tables_.mroutes.station(action_).value_or(MacAddress()));
        } else {
            conclude(verdict, "the route's input is {}{}", name_of(*expected), otherwise);
        }
    }

    void mention_policer() {
        if (const TokenBucket* bucket = tables_.mroutes.policers().find(action_.route());
            bucket != nullptr && !result_.drop) {
            result_.detail += fmt::format("; what exceeds {} is policed",
                                          format_bit_rate(bucket->policer().rate_bps));
        }
    }

    void judge_outputs(InterfaceId input) {
        for (const StoredOutput output : tables_.mroutes.outputs(action_)) {
            if (output.interface != input) {
                result_.copies.push_back(judge_copy(Egress(tables_, output)));
            }
        }
        std::ranges::sort(result_.copies, {}, &Explanation::Copy::interface);
        if (result_.copies.empty()) {
            conclude(DropReason::no_outputs, "the route has no output besides its input");
        }
    }

    Explanation::Copy judge_copy(const Egress& egress) const {
        const std::uint16_t flags = question_.dont_fragment ? ipv4::dont_fragment : 0;
        const InterfaceState& output = egress.interface;
        const MaybeExit exit =
            egress.check(tables_, {group_, question_.ttl, question_.length, flags});
        Explanation::Copy copy{.interface = std::string(output.name.view())};
        if (!exit) {
            copy.drop = exit.error();
            copy.detail = describe_refusal(egress, exit.error());
        } else if (exit->neighbor.is_host() &&
                   tables_.neighbors.find({exit->carrier->id, exit->neighbor}) == nullptr) {
            copy.drop = DropReason::no_neighbor;
            copy.detail = fmt::format(
                "the tunnel's next hop, {} on {}, is not resolved; the packet would wait for it",
                exit->neighbor, exit->carrier->name.view());
        } else {
            copy.packets = count_fragments(exit->mtu);
            copy.detail = describe_departure(*exit, copy.packets);
            if (output.is_bridge()) {
                follow_into_bridge(*exit, copy);
            }
        }
        return copy;
    }

    void follow_into_bridge(const Exit& exit, Explanation::Copy& copy) const {
        // The first fragment has whole units of 8 bytes.
        const std::size_t length = copy.packets == 1
                                       ? question_.length
                                       : exit.mtu - ((exit.mtu - ipv4::min_header_size) % 8);
        const BridgeExplanation bridging =
            explain_bridging(tables_, exit.interface->id, group_, length);
        std::vector<std::string_view> ports;
        for (const Explanation::Copy& port : bridging.ports) {
            if (!port.drop) {
                ports.emplace_back(port.interface);
            }
        }
        if (!ports.empty()) {
            copy.detail += fmt::format(", bridged to {}", fmt::join(ports, ", "));
            return;
        }
        copy.packets = 0;
        copy.drop = bridging.drop.value_or(DropReason::no_ports);
        copy.detail = bridging.drop ? bridging.detail
                                    : "no port of the bridge forwards, wants the group and fits it";
    }

    std::string describe_refusal(const Egress& egress, DropReason reason) const {
        const InterfaceState& output = egress.interface;
        if (reason == DropReason::ttl_threshold) {
            return fmt::format("a TTL of {} is not above the threshold of {}", question_.ttl,
                               egress.threshold);
        }
        if (reason == DropReason::boundary || reason == DropReason::group_filter) {
            return describe_bar(output, group_);
        }
        if (output.is_tunnel() && !exit_through_tunnel(tables_, output)) {
            return fmt::format("the way to the far end, {}, {}", output.tunnel.remote,
                               describe_dead_end(reason));
        }
        if (reason == DropReason::link_down) {
            return fmt::format("the link of {} is down", output.port->info().device);
        }
        return fmt::format("{} bytes are above the MTU of {}, and may not be fragmented",
                           question_.length, mtu_of(tables_, output));
    }

    std::string describe_departure(const Exit& exit, std::size_t packets) const {
        std::string text = fmt::format("with a TTL of {}", question_.ttl - 1);
        if (packets > 1) {
            text += fmt::format(", in {} fragments for the MTU of {}", packets, exit.mtu);
        }
        if (exit.interface->is_tunnel()) {
            text += fmt::format(", to {} over {}", exit.interface->tunnel.remote,
                                exit.carrier->name.view());
        }
        if (const auto rate = tables_.interfaces.at(exit.interface->id).entry.rate_limit_bps) {
            text += fmt::format(", if the interface is below {}", format_bit_rate(rate));
        }
        return text;
    }

    std::size_t count_fragments(std::size_t mtu) const {
        std::array<std::uint8_t, ipv4::min_header_size> header{};
        const std::vector<std::uint8_t> payload(question_.length - header.size());
        std::size_t count = 0;
        for_each_fragment(header, payload, mtu, [&](Bytes, Bytes) { ++count; });
        return count;
    }

    const Tables& tables_;
    const Question& question_;
    Address source_;
    Group group_;
    Action action_;
    Explanation result_;
};

Explanation explain_from_port(const Tables& tables, const Question& question, InterfaceId port) {
    const BridgeState& bridge = *tables.bridges.of(port);
    BridgeExplanation bridging =
        explain_bridging(tables, port, question.flow.group, question.length);
    if (bridging.drop) {
        return {.input = question.input, .drop = bridging.drop, .detail = bridging.detail};
    }
    Explanation result{.input = question.input};
    if (bridge.routed) {
        result = Explainer(tables, question).explain(bridge.id);
    } else {
        result.detail = fmt::format("{} has no address and no route, so it only bridges",
                                    tables.interfaces.at(bridge.id).entry.name);
        if (std::ranges::all_of(bridging.ports, [](auto& each) { return each.drop.has_value(); })) {
            result.drop = DropReason::no_ports;
        }
    }
    result.bridged = std::move(bridging.ports);
    return result;
}

}  // namespace

Result<Explanation> explain(const Tables& tables, const Question& question) {
    if (question.length < ipv4::min_header_size) {
        return invalid("a length of {} leaves no room for the IP header; use {} or more",
                       question.length, ipv4::min_header_size);
    }
    if (question.input.empty()) {
        return Explainer(tables, question).explain(std::nullopt);
    }
    const auto* record = tables.interfaces.find(question.input);
    if (record == nullptr) {
        return unknown_interface(tables.interfaces.directory(), question.input);
    }
    if (!record->entry.bridge.empty()) {
        return explain_from_port(tables, question, record->state->id);
    }
    return Explainer(tables, question).explain(record->state->id);
}

}  // namespace ramify
