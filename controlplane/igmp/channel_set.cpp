#include "controlplane/igmp/channel_set.hpp"

namespace ramify::control::igmp {

Result<> ChannelSet::add(Channel channel) {
    if (channels_.contains(channel)) {
        return {};
    }
    if (channels_.size() >= limit_) {
        return fail(ErrorCode::full, "there are {} {}s already; remove one first", limit_, kind_);
    }
    if (std::cmp_greater_equal(std::ranges::distance(of(channel.group)), most_of_a_group)) {
        return fail(ErrorCode::full, "the {} {} has {} sources already; remove one first", kind_,
                    channel.group, most_of_a_group);
    }
    channels_.insert(channel);
    return {};
}

Result<> ChannelSet::remove(Channel channel) {
    if (channels_.erase(channel) == 0) {
        return fail(ErrorCode::not_found, "{} is not a {}", channel, kind_);
    }
    return {};
}

SourceFilter ChannelSet::filter(Group group) const {
    if (channels_.contains({group, std::nullopt})) {
        return {.exclude = true};
    }
    return {.sources = sources(group)};
}

std::vector<Address> ChannelSet::sources(Group group) const {
    std::vector<Address> sources;
    for (const Channel& channel : of(group)) {
        if (channel.source) {
            sources.push_back(*channel.source);
        }
    }
    return sources;
}

}  // namespace ramify::control::igmp
