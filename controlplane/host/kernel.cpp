#include "controlplane/host/kernel.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/ip.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

namespace ramify::control::host {
namespace {

class Request {
public:
    template <class Header>
    Request(std::uint16_t type, std::uint16_t flags, const Header& header)
        : message_(mnl_nlmsg_put_header(buffer_.data())) {
        message_->nlmsg_type = type;
        message_->nlmsg_flags = NLM_F_REQUEST | flags;
        *static_cast<Header*>(mnl_nlmsg_put_extra_header(message_, sizeof header)) = header;
    }
    Request(const Request&) = delete;
    Request& operator=(const Request&) = delete;

    Request& put(std::uint16_t type, std::integral auto value) {
        mnl_attr_put(message_, type, sizeof value, &value);
        return *this;
    }
    Request& put(std::uint16_t type, Address address) { return put(type, htonl(address.bits())); }

    void nest(std::uint16_t type, auto fill) {
        nlattr* nested = mnl_attr_nest_start(message_, type);
        fill();
        mnl_attr_nest_end(message_, nested);
    }

    /// One next hop within RTA_MULTIPATH.
    void put_hop(const RouteChange::Hop& hop) {
        const std::uint32_t start = message_->nlmsg_len;
        auto* header =
            static_cast<rtnexthop*>(mnl_nlmsg_put_extra_header(message_, sizeof(rtnexthop)));
        if (hop.gateway) {
            put(RTA_GATEWAY, *hop.gateway);
        }
        header->rtnh_len = message_->nlmsg_len - start;
        header->rtnh_flags = hop.on_link ? RTNH_F_ONLINK : 0;
        header->rtnh_ifindex = hop.index;
    }

    void append_to(std::vector<std::uint8_t>& batch, std::uint32_t sequence) {
        message_->nlmsg_seq = sequence;
        batch.insert(batch.end(), buffer_.begin(), buffer_.begin() + message_->nlmsg_len);
    }

    operator const nlmsghdr&() const { return *message_; }

private:
    alignas(nlmsghdr) std::array<std::uint8_t, 512> buffer_{};
    nlmsghdr* message_;
};

int group_of(Table table) {
    constexpr std::array groups{RTNLGRP_LINK,       RTNLGRP_IPV4_RULE,   RTNLGRP_NEXTHOP,
                                RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV4_IFADDR, RTNLGRP_NEIGH};
    return groups.at(std::to_underlying(table));
}

ifaddrmsg address_header(int index, std::uint8_t length) {
    return {
        .ifa_family = AF_INET, .ifa_prefixlen = length, .ifa_index = static_cast<unsigned>(index)};
}

std::unexpected<Error> refusal(int error) {
    const bool is_missing = error == ENODEV || error == ENOENT || error == EADDRNOTAVAIL;
    return fail(is_missing ? ErrorCode::not_found : ErrorCode::invalid, "{}{}", errno_text(error),
                error == EPERM ? "; run as root or with CAP_NET_ADMIN" : "");
}

void append_change(std::vector<std::uint8_t>& batch, const RouteChange& change,
                   std::uint32_t sequence) {
    rtmsg header{.rtm_family = AF_INET,
                 .rtm_dst_len = change.prefix.length(),
                 .rtm_table = RT_TABLE_MAIN,
                 .rtm_protocol = change.protocol,
                 .rtm_scope = RT_SCOPE_NOWHERE};  // For a removal, which then matches any.
    std::uint16_t flags = 0;
    if (change.kind != RouteChange::Kind::remove) {
        header.rtm_scope = RT_SCOPE_UNIVERSE;
        header.rtm_type = change.hops.empty() ? RTN_BLACKHOLE : RTN_UNICAST;
        flags = NLM_F_CREATE | (change.kind == RouteChange::Kind::add ? NLM_F_EXCL : NLM_F_REPLACE);
    }
    Request request(flags != 0 ? RTM_NEWROUTE : RTM_DELROUTE, flags, header);
    request.put(RTA_DST, change.prefix.address()).put(RTA_PRIORITY, change.metric);
    if (!change.hops.empty()) {
        request.nest(RTA_MULTIPATH, [&] {
            std::ranges::for_each(change.hops, std::bind_front(&Request::put_hop, &request));
        });
    }
    request.append_to(batch, sequence);
}

template <class Body>
std::vector<Body> all_of_kind(const std::vector<netlink::Message>& messages) {
    std::vector<Body> bodies;
    for (const netlink::Message& message : messages) {
        if (const auto* body = std::get_if<Body>(&message.body)) {
            bodies.push_back(*body);
        }
    }
    return bodies;
}

}  // namespace

Socket::Socket(std::span<const Table> followed)
    : socket_(::socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE)),
      buffer_(64U << 10) {
    const auto set = [&](int level, int name, int value) {
        return ::setsockopt(socket_.get(), level, name, &value, sizeof value) == 0;
    };
    // Once it is connected to the kernel, no other process can write to it.
    const sockaddr_nl address{.nl_family = AF_NETLINK};
    const auto* any = reinterpret_cast<const sockaddr*>(&address);
    bool ok = socket_ && ::bind(socket_.get(), any, sizeof address) == 0 &&
              ::connect(socket_.get(), any, sizeof address) == 0 &&
              set(SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1);
    for (const Table table : followed) {
        ok = ok && set(SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group_of(table));
    }
    if (!ok) {
        throw StartError("cannot follow Linux's routes over netlink: {}; it takes Linux 5.3",
                         errno_text());
    }
    // Only the real root can exceed net.core.rmem_max. With less room, overruns come sooner.
    if (constexpr int room = 4 << 20; !set(SOL_SOCKET, SO_RCVBUFFORCE, room)) {
        set(SOL_SOCKET, SO_RCVBUF, room);
    }
}

Result<> Socket::send(const nlmsghdr& request) const {
    return send(Bytes(reinterpret_cast<const std::uint8_t*>(&request), request.nlmsg_len));
}

Result<> Socket::send(Bytes requests) const {
    if (::send(socket_.get(), requests.data(), requests.size(), 0) < 0) {
        return refusal(errno);
    }
    return {};
}

Result<> Socket::request_dump(Table table) const {
    switch (table) {
        case Table::links:
            return send(Request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{})
                            .put(IFLA_EXT_MASK, std::uint32_t{RTEXT_FILTER_SKIP_STATS}));
        case Table::rules:
            return send(Request(RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = AF_INET}));
        case Table::nexthops:
            return send(Request(RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{}));
        case Table::routes:
            return send(Request(RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = AF_INET}));
        case Table::addresses:
            return send(Request(RTM_GETADDR, NLM_F_DUMP, address_header(0, 0)));
        case Table::neighbors:
            return send(Request(RTM_GETNEIGH, NLM_F_DUMP, ndmsg{.ndm_family = AF_INET}));
    }
    std::unreachable();
}

Result<std::vector<netlink::Message>> Socket::receive() {
    const ssize_t size = ::recv(socket_.get(), buffer_.data(), buffer_.size(), MSG_TRUNC);
    if (size < 0 && errno != EAGAIN) {
        return invalid("{}", errno == ENOBUFS ? "netlink overran" : errno_text());
    }
    if (std::cmp_greater(size, buffer_.size())) {
        return invalid("a netlink message of {} bytes is too long", size);
    }
    return netlink::parse(Bytes(buffer_).first(std::max<ssize_t>(size, 0)));
}

void Socket::discard() const {
    while (::recv(socket_.get(), nullptr, 0, 0) >= 0 || errno == ENOBUFS) {
    }
}

Result<std::vector<netlink::Message>> Kernel::ask(const nlmsghdr& request) {
    socket_.discard();  // What is left of an answer that could not be read.
    TRY(socket_.send(request));
    std::vector<netlink::Message> answer;
    while (answer.empty() || !std::holds_alternative<netlink::Done>(answer.back().body)) {
        const auto part = TRY(socket_.receive());
        if (part.empty()) {
            return invalid("Linux does not answer");
        }
        answer.insert(answer.end(), part.begin(), part.end());
    }
    if (const int error = std::get<netlink::Done>(answer.back().body).error; error != 0) {
        return refusal(error);
    }
    return answer;
}

Result<> Kernel::make_routed(int index) {
    constexpr auto settings = std::to_array<std::pair<std::uint16_t, std::uint32_t>>({
        {IPV4_DEVCONF_FORWARDING, 1},
        // Linux sees too little of the traffic to advise hosts, or to judge its sources.
        {IPV4_DEVCONF_SEND_REDIRECTS, 0},
        {IPV4_DEVCONF_RP_FILTER, 0},
        {IPV4_DEVCONF_ACCEPT_REDIRECTS, 0},
        // Or else the removal of one address takes the others of its subnet along.
        {IPV4_DEVCONF_PROMOTE_SECONDARIES, 1},
        {IPV4_DEVCONF_IGNORE_ROUTES_WITH_LINKDOWN, 1},
    });
    Request request(RTM_SETLINK, NLM_F_ACK, ifinfomsg{.ifi_index = index});
    const auto put_settings = [&] {
        for (const auto& [setting, value] : settings) {
            request.put(setting, value);
        }
    };
    request.nest(IFLA_AF_SPEC, [&] {
        request.nest(AF_INET, [&] { request.nest(IFLA_INET_CONF, put_settings); });
    });
    TRY(ask(request));
    return {};
}

Result<std::vector<netlink::LinkAddress>> Kernel::addresses(int index) {
    const auto answer = TRY(ask(Request(RTM_GETADDR, NLM_F_DUMP, address_header(index, 0))));
    auto addresses = all_of_kind<netlink::LinkAddress>(answer);
    // Some versions of Linux lose the error of a dump, and a device that is gone must not pass for
    // one that has no address.
    if (addresses.empty()) {
        TRY(ask(Request(RTM_GETLINK, NLM_F_ACK, ifinfomsg{.ifi_index = index})));
    }
    return addresses;
}

Result<> Kernel::add_address(int index, InterfaceAddress address) {
    TRY(ask(Request(RTM_NEWADDR, NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE,
                    address_header(index, address.length))
                .put(IFA_LOCAL, address.address)
                .put(IFA_PROTO, own_protocol)));
    return {};
}

Result<> Kernel::remove_address(const netlink::LinkAddress& address) {
    TRY(ask(Request(RTM_DELADDR, NLM_F_ACK, address_header(address.index, address.length))
                .put(IFA_LOCAL, address.local)
                .put(IFA_ADDRESS, address.peer)));
    return {};
}

Result<netlink::ArpEntry> Kernel::neighbor(int index, Address address) {
    const ndmsg header{.ndm_family = AF_INET, .ndm_ifindex = index};
    const auto entries = all_of_kind<netlink::ArpEntry>(
        TRY(ask(Request(RTM_GETNEIGH, NLM_F_ACK, header).put(NDA_DST, address))));
    if (entries.empty()) {
        return refusal(ENOENT);
    }
    return entries.front();
}

Result<> Kernel::use_neighbor(int index, Address address) {
    const ndmsg header{.ndm_family = AF_INET, .ndm_ifindex = index, .ndm_flags = NTF_USE};
    TRY(ask(Request(RTM_NEWNEIGH, NLM_F_ACK | NLM_F_CREATE, header).put(NDA_DST, address)));
    return {};
}

/// Linux has done all of it by the time that `send` returns, and answers only the failures.
bool has_device(int index) {
    std::array<char, IF_NAMESIZE> name{};
    return ::if_indextoname(index, name.data()) != nullptr;
}

RouteChange::Hop RouteChange::Hop::over(const Twin& twin, std::optional<Address> gateway) {
    const auto has_gateway = [&](InterfaceAddress own) { return own.subnet().contains(*gateway); };
    return {twin.index, gateway, gateway && std::ranges::none_of(twin.addresses, has_gateway)};
}

std::vector<Result<>> Kernel::change_routes(std::span<const RouteChange> changes) {
    std::vector<std::uint8_t> batch;
    for (std::size_t i = 0; i < changes.size(); ++i) {
        append_change(batch, changes[i], i);
    }
    socket_.discard();
    std::vector<Result<>> outcomes(changes.size(), socket_.send(batch));
    while (true) {
        const auto answer = socket_.receive();
        if (!answer) {
            std::ranges::fill(outcomes, std::unexpected(answer.error()));
        }
        if (!answer || answer->empty()) {
            return outcomes;
        }
        for (const auto [error, sequence] : all_of_kind<netlink::Done>(*answer)) {
            if (error != EEXIST && error != ESRCH) {
                outcomes.at(sequence) = refusal(error);
            }
        }
    }
}

}  // namespace ramify::control::host
