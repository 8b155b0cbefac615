#pragma once

#include <ramify/control/v1/control.pb.h>

#include "controlplane/border/facts.hpp"
#include "rpc/writer.hpp"

/// Between a border's facts and their messages, for the router and the gateway alike.
namespace ramify::control::border {

inline v1::BorderCandidate message_of(const Candidate& candidate) {
    v1::BorderCandidate message;
    message.set_id(candidate.id.to_string());
    message.set_priority(candidate.priority);
    return message;
}

inline v1::BorderFact message_of(const FactChange& change) {
    v1::BorderFact message;
    std::visit(Overloaded{
                   [&](const Candidate& each) { *message.mutable_candidate() = message_of(each); },
                   [&](const SourceRoute& route) {
                       message.mutable_route()->set_prefix(route.sources.to_string());
                       message.mutable_route()->set_metric(route.metric);
                   },
                   [&](const Wish& wish) {
                       message.set_group(wish.group ? wish.group->to_string() : "*");
                   },
                   [&](const Mroute& route) { encode(route, *message.mutable_mroute()); },
               },
               change.fact);
    message.set_removed(change.is_removed);
    return message;
}

inline Result<Fact> fact_in(const v1::BorderFact& message) {
    switch (message.fact_case()) {
        case v1::BorderFact::kCandidate:
            return Candidate{TRY(within("id", Address::parse(message.candidate().id()))),
                             TRY(narrow("priority", message.candidate().priority(),
                                        BorderSettings::highest_priority))};
        case v1::BorderFact::kRoute:
            return SourceRoute{TRY(within("prefix", Prefix::parse(message.route().prefix()))),
                               TRY(narrow<std::uint8_t>("metric", message.route().metric(),
                                                        Distance::infinity - 1))};
        case v1::BorderFact::kGroup:
            return message.group() == "*"
                       ? Wish()
                       : Wish{TRY(within("group", Group::parse(message.group())))};
        case v1::BorderFact::kMroute: {
            Mroute route =
                TRY(decode_as<Mroute>(message.mroute(), &ramify::v1::Entry::mutable_mroute));
            if (!route.key.source || !route.key.groups.is_single()) {
                return invalid("{} is not of one source and one group", describe(route.key));
            }
            TRY(validate(route));
            return route;
        }
        default:
            return invalid("a fact is empty, or of a kind that this release lacks");
    }
}

}  // namespace ramify::control::border
