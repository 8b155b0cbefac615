#include "drivers/linux_guard.hpp"

#include <cstring>
#include <functional>
#include <optional>

#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "common/bytes.hpp"
#include "common/log.hpp"
#include "common/wire.hpp"
#include "drivers/linux_link.hpp"

namespace ramify {
namespace {

constexpr std::uint32_t arp_target_offset = 24;
constexpr std::size_t most_addresses = 64;

/// One nftables transaction on one table of the netdev family.
class Transaction {
public:
    explicit Transaction(std::string table) : table_(std::move(table)) {
        start(NFNL_MSG_BATCH_BEGIN, 0);
    }

    void delete_table() { start_in_table(NFT_MSG_DELTABLE); }

    void add_table() {
        start_in_table(NFT_MSG_NEWTABLE);
        put(NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);
    }

    /// A chain that sees what `device` receives, after packet sockets have.
    void add_chain(const std::string& device) {
        chain_ = device;
        start_in_table(NFT_MSG_NEWCHAIN);
        put(NFTA_CHAIN_NAME, chain_);
        put(NFTA_CHAIN_TYPE, "filter");
        nest(NFTA_CHAIN_HOOK, [&] {
            put(NFTA_HOOK_HOOKNUM, NF_NETDEV_INGRESS);
            put(NFTA_HOOK_PRIORITY, 0);
            put(NFTA_HOOK_DEV, device);
        });
    }

    /// Leaves tagged frames to any VLAN devices that Linux has.
    void accept_tagged() {
        add_rule(NF_ACCEPT, [&] {
            load(NFT_PAYLOAD_LL_HEADER, ethernet::addresses_size, 2);
            equals(htons(ethernet::type_vlan));
        });
    }

    /// Judges IPv4 for `target` and ARP about it; or all of both.
    void judge(std::optional<Address> target, std::uint32_t verdict) {
        for (const std::uint16_t type : {ethernet::type_ipv4, ethernet::type_arp}) {
            add_rule(verdict, [&] {
                expression("meta", [&] {
                    put(NFTA_META_KEY, NFT_META_PROTOCOL);
                    put(NFTA_META_DREG, NFT_REG_1);
                });
                equals(htons(type));
                if (target) {
                    load(NFT_PAYLOAD_NETWORK_HEADER,
                         type == ethernet::type_arp ? arp_target_offset : ipv4::destination_offset,
                         4);
                    equals(htonl(target->bits()));
                }
            });
        }
    }

    void drop_all() {
        add_rule(NF_DROP, [] {});
    }

    /// Returns 0, or the errno of the first failure.
    int commit(const FileDescriptor& socket) {
        start(NFNL_MSG_BATCH_END, 0);
        if (::send(socket.get(), buffer_.data(), size_ + message_->nlmsg_len, 0) < 0) {
            return errno;
        }
        // Linux has answered by now, and only if something failed.
        int error = 0;
        while (::recv(socket.get(), buffer_.data(), buffer_.size(), MSG_DONTWAIT) > 0) {
            if (error == 0) {
                std::memcpy(&error, buffer_.data() + sizeof(nlmsghdr), sizeof error);
            }
        }
        return -error;
    }

private:
    void start(std::uint16_t type, std::uint16_t flags) {
        constexpr std::size_t longest_message = 1024;
        size_ += message_ != nullptr ? message_->nlmsg_len : 0;
        buffer_.resize(size_ + longest_message);
        message_ = mnl_nlmsg_put_header(buffer_.data() + size_);
        message_->nlmsg_type = type;
        message_->nlmsg_flags = NLM_F_REQUEST | flags;
        *static_cast<nfgenmsg*>(mnl_nlmsg_put_extra_header(message_, sizeof(nfgenmsg))) = {
            NFPROTO_NETDEV, NFNETLINK_V0, htons(NFNL_SUBSYS_NFTABLES)};
    }

    void start_in_table(std::uint16_t command) {
        static_assert(int{NFTA_TABLE_NAME} == NFTA_CHAIN_TABLE &&
                      int{NFTA_TABLE_NAME} == NFTA_RULE_TABLE);
        start(NFNL_SUBSYS_NFTABLES << 8U | command,
              command == NFT_MSG_DELTABLE ? 0 : NLM_F_CREATE | NLM_F_APPEND);
        put(NFTA_TABLE_NAME, table_);
    }

    void put(std::uint16_t type, std::uint32_t value) {
        mnl_attr_put_u32(message_, type, htonl(value));
    }
    void put(std::uint16_t type, const std::string& text) {
        mnl_attr_put_strz(message_, type, text.c_str());
    }

    void nest(std::uint16_t type, auto fill) {
        nlattr* nested = mnl_attr_nest_start(message_, type);
        fill();
        mnl_attr_nest_end(message_, nested);
    }

    void expression(const std::string& name, auto fill) {
        nest(NFTA_LIST_ELEM, [&] {
            put(NFTA_EXPR_NAME, name);
            nest(NFTA_EXPR_DATA, fill);
        });
    }

    void load(std::uint32_t header, std::uint32_t offset, std::uint32_t size) {
        expression("payload", [&] {
            put(NFTA_PAYLOAD_BASE, header);
            put(NFTA_PAYLOAD_OFFSET, offset);
            put(NFTA_PAYLOAD_LEN, size);
            put(NFTA_PAYLOAD_DREG, NFT_REG_1);
        });
    }

    /// Ends the rule unless what was last loaded is `value`, which is in network order.
    void equals(auto value) {
        expression("cmp", [&] {
            put(NFTA_CMP_SREG, NFT_REG_1);
            put(NFTA_CMP_OP, NFT_CMP_EQ);
            nest(NFTA_CMP_DATA,
                 [&] { mnl_attr_put(message_, NFTA_DATA_VALUE, sizeof value, &value); });
        });
    }

    void add_rule(std::uint32_t verdict, const std::function<void()>& match) {
        start_in_table(NFT_MSG_NEWRULE);
        put(NFTA_RULE_CHAIN, chain_);
        nest(NFTA_RULE_EXPRESSIONS, [&] {
            match();
            expression("immediate", [&] {
                put(NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
                nest(NFTA_IMMEDIATE_DATA,
                     [&] { nest(NFTA_DATA_VERDICT, [&] { put(NFTA_VERDICT_CODE, verdict); }); });
            });
        });
    }

    std::string table_;
    std::string chain_;
    std::vector<std::uint8_t> buffer_;
    std::size_t size_ = 0;  ///< Of the messages before `message_`.
    nlmsghdr* message_ = nullptr;
};

}  // namespace

Result<> LinuxGuard::refresh() {
    const auto link = LinuxLink::look_up(device_);
    if (!link) {
        return {};
    }
    std::vector<Address> addresses = linux_addresses(device_);
    addresses.resize(std::min(addresses.size(), most_addresses));
    if (link->index == device_index_ && addresses == addresses_) {
        return {};
    }
    device_index_ = link->index;
    addresses_ = std::move(addresses);

    Transaction rules(twin_.empty() ? "ramify-bridge-port-" + device_ : "ramify-" + twin_);
    if (has_table_) {
        rules.delete_table();
    }
    rules.add_table();
    if (!twin_.empty()) {
        rules.add_chain(twin_);
        for (const Address address : addresses_) {
            rules.judge(address, NF_DROP);
        }
    }
    rules.add_chain(device_);
    if (link->ethernet) {
        rules.accept_tagged();
    }
    for (const Address address : addresses_) {
        log::info("{} has the address {} of its own; Linux goes on serving it there", device_,
                  address);
        rules.judge(address, NF_ACCEPT);
    }
    if (twin_.empty()) {
        rules.drop_all();
    } else {
        rules.judge(std::nullopt, NF_DROP);
    }

    if (!owner_) {
        owner_ = FileDescriptor(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER));
    }
    if (const int error = owner_ ? rules.commit(owner_) : errno; error != 0) {
        return fail(ErrorCode::unsupported,
                    "cannot keep Linux from answering on {}{}: {}; that needs Linux 5.13 with "
                    "nf_tables, or else {}",
                    device_, twin_.empty() ? "" : " as well as on its twin", errno_text(error),
                    twin_.empty() ? "turn ARP and IPv6 off on the device"
                                  : "set the interface's mac to one of its own");
    }
    has_table_ = true;
    return {};
}

}  // namespace ramify
