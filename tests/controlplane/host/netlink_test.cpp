#include "controlplane/host/netlink.hpp"

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <rapidcheck/gtest.h>

namespace ramify::control::host::netlink {
namespace {

template <class T>
T any() {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<T>());
}

Address any_address() {
    return Address(any<std::uint32_t>());
}

/// Makes up messages, and has libmnl write them as Linux would.
class Datagram {
public:
    void add_any() {
        switch (*rc::gen::inRange(0, 4)) {
            case 0:
                add_address();
                break;
            case 1:
                add_route();
                break;
            case 2:
                add_group();
                break;
            default:
                add_arp_entry();
        }
        size_ += message_->nlmsg_len;
    }

    Bytes bytes() const { return Bytes(buffer_).first(size_); }
    const std::vector<Message>& messages() const { return messages_; }

private:
    /// Each type of deletion follows its type of creation.
    template <class Header>
    void start(std::uint16_t creation, const Header& header) {
        messages_.push_back({.removed = any<bool>(), .flags = any<std::uint16_t>()});
        message_ = mnl_nlmsg_put_header(buffer_.data() + size_);
        message_->nlmsg_type = creation + (messages_.back().removed ? 1 : 0);
        message_->nlmsg_flags = messages_.back().flags;
        *static_cast<Header*>(mnl_nlmsg_put_extra_header(message_, sizeof header)) = header;
        constexpr std::uint16_t from_the_future = 999;
        mnl_attr_put(message_, from_the_future, *rc::gen::inRange(0, 8), "abcdefgh");
    }

    void put(std::uint16_t type, Address address) {
        mnl_attr_put_u32(message_, type, htonl(address.bits()));
    }

    void add_address() {
        const LinkAddress address{any<int>(), any_address(), any_address(),
                                  *rc::gen::inRange<std::uint8_t>(0, 33), any<std::uint8_t>()};
        start(RTM_NEWADDR, ifaddrmsg{.ifa_family = AF_INET,
                                     .ifa_prefixlen = address.length,
                                     .ifa_index = static_cast<unsigned>(address.index)});
        put(IFA_ADDRESS, address.peer);
        put(IFA_LOCAL, address.local);
        mnl_attr_put_u8(message_, IFA_PROTO, address.protocol);
        messages_.back().body = address;
    }

    Hop add_hop() {
        Hop hop{.index = any<int>(),
                .weight = *rc::gen::inRange<std::uint16_t>(1, 257),
                .dead = any<bool>(),
                .link_down = any<bool>()};
        auto* header =
            static_cast<rtnexthop*>(mnl_nlmsg_put_extra_header(message_, sizeof(rtnexthop)));
        if (any<bool>()) {
            put(RTA_GATEWAY, hop.gateway.emplace(any_address()));
        }
        header->rtnh_len = sizeof(rtnexthop) + (hop.gateway ? 8 : 0);
        header->rtnh_flags = (hop.dead ? RTNH_F_DEAD : 0) | (hop.link_down ? RTNH_F_LINKDOWN : 0);
        header->rtnh_hops = hop.weight - 1;
        header->rtnh_ifindex = hop.index;
        return hop;
    }

    void add_route() {
        Route route{Prefix(any_address(), *rc::gen::inRange<std::uint8_t>(0, 33)),
                    any<std::uint32_t>(), any<std::uint32_t>(), any<std::uint8_t>(),
                    any<std::uint8_t>()};
        start(RTM_NEWROUTE, rtmsg{.rtm_family = AF_INET,
                                  .rtm_dst_len = route.prefix.length(),
                                  .rtm_tos = route.tos,
                                  .rtm_type = route.type});
        put(RTA_DST, route.prefix.address());
        mnl_attr_put_u32(message_, RTA_TABLE, route.table);
        mnl_attr_put_u32(message_, RTA_PRIORITY, route.metric);
        nlattr* multipath = mnl_attr_nest_start(message_, RTA_MULTIPATH);
        for (int count = *rc::gen::inRange(0, 20); count > 0; --count) {
            route.hops.push_back(add_hop());
        }
        mnl_attr_nest_end(message_, multipath);
        messages_.back().body = route;
    }

    void add_group() {
        NexthopObject object{.id = any<std::uint32_t>()};
        std::vector<nexthop_grp> members(*rc::gen::inRange(1, 20));
        for (nexthop_grp& member : members) {
            member = {.id = any<std::uint32_t>(), .weight = any<std::uint8_t>()};
            object.members.push_back({member.id, static_cast<std::uint16_t>(member.weight + 1)});
        }
        start(RTM_NEWNEXTHOP, nhmsg{});
        mnl_attr_put_u32(message_, NHA_ID, object.id);
        mnl_attr_put(message_, NHA_GROUP, members.size() * sizeof(nexthop_grp), members.data());
        messages_.back().body = object;
    }

    void add_arp_entry() {
        ArpEntry entry{any<int>(), any_address(), any<std::uint16_t>()};
        start(RTM_NEWNEIGH,
              ndmsg{.ndm_family = AF_INET, .ndm_ifindex = entry.index, .ndm_state = entry.state});
        put(NDA_DST, entry.address);
        if (any<bool>()) {
            const MacAddress& mac = entry.mac.emplace(any<std::array<std::uint8_t, 6>>());
            mnl_attr_put(message_, NDA_LLADDR, mac.bytes.size(), mac.bytes.data());
        }
        messages_.back().body = entry;
    }

    alignas(nlmsghdr) std::array<std::uint8_t, 8192> buffer_{};
    std::size_t size_ = 0;
    nlmsghdr* message_ = nullptr;
    std::vector<Message> messages_;
};

RC_GTEST_PROP(Netlink, ReadsWhatLibmnlWrites, ()) {
    Datagram datagram;
    for (int count = *rc::gen::inRange(0, 8); count > 0; --count) {
        datagram.add_any();
    }
    std::vector<Message> messages = parse(datagram.bytes()).value();
    for (Message& message : messages) {
        if (auto* route = std::get_if<Route>(&message.body)) {
            route->details = 0;
        }
    }
    RC_ASSERT(messages == datagram.messages());
}

RC_GTEST_PROP(Netlink, RefusesAMessageThatIsCutShort, ()) {
    Datagram datagram;
    datagram.add_any();
    const auto size = *rc::gen::inRange<std::size_t>(1, datagram.bytes().size());
    RC_ASSERT(!parse(datagram.bytes().first(size)).has_value());
}

}  // namespace
}  // namespace ramify::control::host::netlink
