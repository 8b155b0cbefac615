#include "hosts/routes.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "hosts/socket.hpp"

namespace ramify::hosts {
namespace {

int read_way_attribute(const nlattr* attribute, void* data) {
    Way& way = *static_cast<Way*>(data);
    const int type = mnl_attr_get_type(attribute);
    if ((type == RTA_GATEWAY || type == RTA_PREFSRC) &&
        mnl_attr_validate(attribute, MNL_TYPE_U32) == 0) {
        (type == RTA_GATEWAY ? way.next_hop : way.source) =
            Address(ntohl(mnl_attr_get_u32(attribute)));
    }
    return MNL_CB_OK;
}

int read_way(const nlmsghdr* message, void* way) {
    return mnl_attr_parse(message, sizeof(rtmsg), read_way_attribute, way);
}

}  // namespace

Way find_way(Address destination) {
    alignas(nlmsghdr) std::array<char, 1024> buffer{};
    nlmsghdr* request = mnl_nlmsg_put_header(buffer.data());
    request->nlmsg_type = RTM_GETROUTE;
    request->nlmsg_flags = NLM_F_REQUEST;
    *static_cast<rtmsg*>(mnl_nlmsg_put_extra_header(request, sizeof(rtmsg))) = {AF_INET, 32};
    mnl_attr_put_u32(request, RTA_DST, htonl(destination.bits()));

    // Linux answers before `send` returns.
    Way way{destination};
    const FileDescriptor netlink(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE));
    if (netlink && ::send(netlink.get(), request, request->nlmsg_len, 0) > 0) {
        const ssize_t size = ::recv(netlink.get(), buffer.data(), buffer.size(), MSG_DONTWAIT);
        if (size > 0) {
            mnl_cb_run(buffer.data(), size, 0, 0, read_way, &way);
        }
    }
    return way;
}

}  // namespace ramify::hosts
