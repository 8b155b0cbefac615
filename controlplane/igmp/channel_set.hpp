#pragma once

#include <set>

#include "controlplane/core/members.hpp"

namespace ramify::control::igmp {

/// The channels that the operator has named on a link: its static groups, or those it joins.
class ChannelSet {
public:
    static constexpr std::size_t most_of_a_group = 4096;

    /// `kind` names an entry in messages, like "static group".
    ChannelSet(std::string_view kind, std::size_t limit) : kind_(kind), limit_(limit) {}

    /// Adding what is there already does nothing.
    Result<> add(Channel channel);
    Result<> remove(Channel channel);

    /// The sum of the group's channels: all sources, or the named ones.
    SourceFilter filter(Group group) const;
    /// The group's named sources, in rising order.
    std::vector<Address> sources(Group group) const;
    const std::set<Channel>& all() const { return channels_; }

private:
    auto of(Group group) const {
        return std::ranges::subrange(channels_.lower_bound({group, std::nullopt}),
                                     channels_.upper_bound({group, Address(~0U)}));
    }

    std::string_view kind_;
    std::size_t limit_;
    std::set<Channel> channels_;
};

}  // namespace ramify::control::igmp
