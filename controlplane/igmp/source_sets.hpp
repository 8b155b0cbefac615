#pragma once

#include <algorithm>
#include <iterator>

#include "controlplane/core/members.hpp"

/// The set arithmetic of RFC 3376 section 4.2.15, on sources in rising order.
namespace ramify::control::igmp {

using SourceSet = std::vector<Address>;

inline SourceSet plus(const SourceSet& left, const SourceSet& right) {
    SourceSet result;
    std::ranges::set_union(left, right, std::back_inserter(result));
    return result;
}

inline SourceSet minus(const SourceSet& left, const SourceSet& right) {
    SourceSet result;
    std::ranges::set_difference(left, right, std::back_inserter(result));
    return result;
}

inline void make_set(std::vector<Address>& sources) {
    std::ranges::sort(sources);
    sources.erase(std::ranges::unique(sources).begin(), sources.end());
}

inline bool wants(const SourceFilter& filter, Address source) {
    return filter.wants_any(Prefix(source, 32));
}

inline void allow(SourceFilter& filter, const SourceSet& sources) {
    filter.sources = (filter.exclude ? minus : plus)(filter.sources, sources);
}

inline void block(SourceFilter& filter, const SourceSet& sources) {
    filter.sources = (filter.exclude ? plus : minus)(filter.sources, sources);
}

}  // namespace ramify::control::igmp
