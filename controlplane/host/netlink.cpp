#include "controlplane/host/netlink.hpp"

#include <array>
#include <cstring>
#include <limits>

#include <boost/container_hash/hash.hpp>
#include <linux/fib_rules.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>

namespace ramify::control::host::netlink {
namespace {

/// Reads structures in the machine's byte order. It and the readers that it hands out share one
/// verdict, so a message is checked once, at its end.
class Reader {
public:
    Reader(Bytes input, bool& ok) : input_(input), ok_(&ok) {}

    bool more() const { return *ok_ && !input_.rest().empty(); }
    Bytes rest() const { return input_.rest(); }
    void require(bool condition) { *ok_ = *ok_ && condition; }

    template <class T>
    T read() {
        T value{};
        if (const Bytes bytes = take(sizeof value); !bytes.empty()) {
            std::memcpy(&value, bytes.data(), sizeof value);
        }
        return value;
    }

    Address address() { return Address(ByteReader(take(4)).u32()); }

    /// The rest of a record of `length` bytes, whose header was just read. Skips its padding.
    template <class Header>
    Reader body(const Header&, std::size_t length) {
        require(length >= sizeof(Header));
        const Bytes bytes = take(length - sizeof(Header));
        take(std::min(-length % NLMSG_ALIGNTO, rest().size()));
        return {bytes, *ok_};
    }

    void for_each_attribute(auto visit) {
        while (more()) {
            const auto header = read<nlattr>();
            Reader value = body(header, header.nla_len);
            visit(header.nla_type & NLA_TYPE_MASK, value);
        }
    }

private:
    Bytes take(std::size_t count) {
        const Bytes taken = input_.take(count);
        require(input_.ok());
        return taken;
    }

    ByteReader input_;
    bool* ok_;
};

Message::Body read_link(Reader input) {
    const auto header = input.read<ifinfomsg>();
    if (header.ifi_family != AF_UNSPEC) {  // A bridge, speaking of one of its ports.
        return {};
    }
    return Link{header.ifi_index, header.ifi_flags};
}

Message::Body read_address(Reader input) {
    const auto header = input.read<ifaddrmsg>();
    if (header.ifa_family != AF_INET) {
        return {};
    }
    input.require(header.ifa_prefixlen <= 32);
    LinkAddress address{.index = static_cast<int>(header.ifa_index),
                        .length = header.ifa_prefixlen};
    input.for_each_attribute([&](int type, Reader& value) {
        if (type == IFA_LOCAL) {
            address.local = value.address();
        } else if (type == IFA_ADDRESS) {
            address.peer = value.address();
        } else if (type == IFA_PROTO) {
            address.protocol = value.read<std::uint8_t>();
        }
    });
    return address;
}

Hop hop_with_flags(unsigned flags) {
    return {.dead = (flags & RTNH_F_DEAD) != 0, .link_down = (flags & RTNH_F_LINKDOWN) != 0};
}

void add_detail(Route& route, int type, Bytes value) {
    boost::hash_combine(route.details, type);
    boost::hash_range(route.details, value.begin(), value.end());
}

void read_hop_attribute(Route& route, Hop& hop, int type, Reader& value) {
    if (type == RTA_OIF) {
        hop.index = value.read<int>();
    } else if (type == RTA_GATEWAY) {
        hop.gateway = value.address();
    } else if (type == RTA_VIA || type == RTA_ENCAP) {
        hop.exotic = true;
        add_detail(route, type, value.rest());
    } else if (type == RTA_FLOW) {
        add_detail(route, type, value.rest());
    }
}

void read_multipath(Route& route, Reader& input) {
    while (input.more()) {
        const auto header = input.read<rtnexthop>();
        Hop hop = hop_with_flags(header.rtnh_flags);
        hop.index = header.rtnh_ifindex;
        hop.weight = header.rtnh_hops + 1;
        add_detail(route, header.rtnh_flags & RTNH_F_ONLINK, {});
        input.body(header, header.rtnh_len).for_each_attribute([&](int type, Reader& value) {
            read_hop_attribute(route, hop, type, value);
        });
        route.hops.push_back(hop);
    }
}

Message::Body read_route(Reader input) {
    const auto header = input.read<rtmsg>();
    if (header.rtm_family != AF_INET || (header.rtm_flags & RTM_F_CLONED) != 0) {
        return {};
    }
    input.require(header.rtm_dst_len <= 32);
    Route route{.table = header.rtm_table,
                .tos = header.rtm_tos,
                .type = header.rtm_type,
                .protocol = header.rtm_protocol};
    Address destination;
    Hop only_hop = hop_with_flags(header.rtm_flags);
    std::size_t own_details = boost::hash_value(std::pair(header.rtm_protocol, header.rtm_scope));
    input.for_each_attribute([&](int type, Reader& value) {
        switch (type) {
            case RTA_DST:
                destination = value.address();
                break;
            case RTA_TABLE:
                route.table = value.read<std::uint32_t>();
                break;
            case RTA_PRIORITY:
                route.metric = value.read<std::uint32_t>();
                break;
            case RTA_NH_ID:
                route.nexthop_id = value.read<std::uint32_t>();
                break;
            case RTA_MULTIPATH:
                read_multipath(route, value);
                break;
            case RTA_PREFSRC:
                boost::hash_combine(own_details, value.address().bits());
                break;
            case RTA_METRICS:
                boost::hash_range(own_details, value.rest().begin(), value.rest().end());
                value.for_each_attribute(
                    [&](int metric, Reader&) { route.has_mtu |= metric == RTAX_MTU; });
                break;
            default:
                read_hop_attribute(route, only_hop, type, value);
        }
    });
    route.prefix = Prefix(destination, std::min<std::uint8_t>(header.rtm_dst_len, 32));
    if (route.nexthop_id != 0) {  // Linux may spell the object out, as it is just now.
        route.hops.clear();
        route.details = 0;
    } else if (only_hop.index != 0) {
        route.hops = {only_hop};
        add_detail(route, static_cast<int>(header.rtm_flags & RTNH_F_ONLINK), {});
    }
    boost::hash_combine(route.details, own_details);
    return route;
}

Message::Body read_nexthop(Reader input) {
    const auto header = input.read<nhmsg>();
    NexthopObject object{.hop = hop_with_flags(header.nh_flags)};
    input.for_each_attribute([&](int type, Reader& value) {
        if (type == NHA_ID) {
            object.id = value.read<std::uint32_t>();
        } else if (type == NHA_BLACKHOLE) {
            object.blackhole = true;
        } else if (type == NHA_OIF) {
            object.hop.index = value.read<int>();
        } else if (type == NHA_GATEWAY && header.nh_family == AF_INET) {
            object.hop.gateway = value.address();
        } else if (type == NHA_GATEWAY || type == NHA_ENCAP) {
            object.hop.exotic = true;
        }
        while (type == NHA_GROUP && value.more()) {
            // struct nexthop_grp, whose weight gained a second byte in Linux 6.12.
            const auto id = value.read<std::uint32_t>();
            const auto weight = value.read<std::array<std::uint8_t, 4>>();
            object.members.push_back({id, static_cast<std::uint16_t>(std::min(
                                              (weight[1] << 8U | weight[0]) + 1, 0xffff))});
        }
    });
    return object;
}

Message::Body read_arp_entry(Reader input) {
    const auto header = input.read<ndmsg>();
    if (header.ndm_family != AF_INET || (header.ndm_flags & NTF_PROXY) != 0) {
        return {};
    }
    ArpEntry entry{.index = header.ndm_ifindex, .state = header.ndm_state};
    input.for_each_attribute([&](int type, Reader& value) {
        if (type == NDA_DST) {
            entry.address = value.address();
        } else if (type == NDA_LLADDR && value.rest().size() == sizeof(MacAddress::bytes)) {
            entry.mac = MacAddress{value.read<decltype(MacAddress::bytes)>()};
        }
    });
    return entry;
}

Message::Body read_rule(Reader input) {
    const auto header = input.read<fib_rule_hdr>();
    if (header.family != AF_INET) {
        return {};
    }
    Rule rule{.table = header.table};
    input.for_each_attribute([&](int type, Reader& value) {
        if (type == FRA_PRIORITY) {
            rule.priority = value.read<std::uint32_t>();
        } else if (type == FRA_TABLE) {
            rule.table = value.read<std::uint32_t>();
        }
    });
    return rule;
}

Done read_done(Reader input, std::uint32_t sequence) {
    const int status = input.read<int>();
    return {status < 0 && status != std::numeric_limits<int>::min() ? -status : 0, sequence};
}

Message read_message(const nlmsghdr& header, Reader input) {
    const auto message = [&](Message::Body body, int removal) {
        return Message{std::move(body), header.nlmsg_type == removal, header.nlmsg_flags};
    };
    switch (header.nlmsg_type) {
        case NLMSG_DONE:
        case NLMSG_ERROR:
            return {.body = read_done(input, header.nlmsg_seq), .flags = header.nlmsg_flags};
        case RTM_NEWLINK:
        case RTM_DELLINK:
            return message(read_link(input), RTM_DELLINK);
        case RTM_NEWADDR:
        case RTM_DELADDR:
            return message(read_address(input), RTM_DELADDR);
        case RTM_NEWROUTE:
        case RTM_DELROUTE:
            return message(read_route(input), RTM_DELROUTE);
        case RTM_NEWNEXTHOP:
        case RTM_DELNEXTHOP:
            return message(read_nexthop(input), RTM_DELNEXTHOP);
        case RTM_NEWNEIGH:
        case RTM_DELNEIGH:
            return message(read_arp_entry(input), RTM_DELNEIGH);
        case RTM_NEWRULE:
        case RTM_DELRULE:
            return message(read_rule(input), RTM_DELRULE);
        default:
            return {.flags = header.nlmsg_flags};
    }
}

}  // namespace

Result<std::vector<Message>> parse(Bytes datagram) {
    std::vector<Message> messages;
    bool ok = true;
    for (Reader input(datagram, ok); input.more();) {
        const auto header = input.read<nlmsghdr>();
        messages.push_back(read_message(header, input.body(header, header.nlmsg_len)));
        if (!ok) {
            return invalid("a netlink message of type {} is malformed", header.nlmsg_type);
        }
    }
    return messages;
}

}  // namespace ramify::control::host::netlink
