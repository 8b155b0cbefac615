#pragma once

#include "controlplane/bridge/reports.hpp"
#include "controlplane/bridge/router.hpp"
#include "controlplane/bridge/snooper.hpp"
#include "controlplane/bridge/spanning_tree.hpp"

namespace ramify::control::bridge {

/// Why a bridge sends every group to every port.
enum class Flooding : std::uint8_t { no, not_snooping, no_querier, learning, table_full };
inline constexpr std::array<std::string_view, 5> flooding_names{"", "not-snooping", "no-querier",
                                                                "learning", "table-full"};

/// Joins the machines of one bridge, and keeps the data plane's entries for it equal to theirs.
class Bridge {
public:
    using Statics = std::map<BridgeGroup, std::set<std::string>>;

    Bridge(const ControlConfig& config, Scheduler& scheduler, Platform& platform,
           const std::string& name, MacAddress mac, bool has_stp);

    /// Goes on from what an earlier run has left of the port.
    void add_port(const Attachment& attachment);
    void remove_port(const Port& port);
    void set_link(const Port& port, bool up);
    /// The ports that were made members by hand. The data plane has them, and needs no help.
    void set_statics(Statics statics);

    void receive(const Port& port, Bytes octets);
    void overhear(Bytes ip_packet);

    /// The data plane had no room for a member.
    void refused(const Port& port, const BridgeGroup& group);
    void restate();
    /// Floods until the members have been heard again.
    void relearn();
    /// Erases all that was learned, before another Bridge takes this one's place.
    void withdraw();

    const Context& context() const { return context_; }
    const SpanningTree& tree() const { return tree_; }
    const GroupTable& groups() const { return groups_; }
    const Statics& statics() const { return statics_; }
    /// These two are null if they are not enabled.
    const Snooper* snooper() const { return snooper_ ? &*snooper_ : nullptr; }
    const Reports* reports() const { return reports_ ? &*reports_ : nullptr; }
    Flooding flooding() const;

private:
    void follow(const Port& port);
    void overflow(const BridgeGroup& group);
    void forget(const Port& port);
    void write_state(const Port& port) const;
    void write_control();
    void renew();

    Context context_;
    SpanningTree tree_;
    GroupTable groups_{context_};
    std::optional<Snooper> snooper_;
    std::optional<Reports> reports_;
    Statics statics_;
    std::optional<BridgeControl> written_;
    Timer overflowing_;
    Timer renewing_;
};

}  // namespace ramify::control::bridge
