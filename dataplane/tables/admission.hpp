#pragma once

#include <array>
#include <deque>
#include <map>

#include "dataplane/tables/owners.hpp"
#include "dataplane/tables/tables.hpp"

namespace ramify {

/// The error for a name that no interface has, with the nearest that one does.
std::unexpected<Error> unknown_interface(const InterfaceDirectory& directory,
                                         std::string_view name);

/// Fails unless the interface is a bridge or a bridge's port.
Result<> check_bridged(const Tables& tables, const std::string& interface);

/// What becomes of `user` when an interface that it names is deleted: a route goes on with its
/// other outputs or next hops, and anything else is erased.
Update without_interface(Entry user, const std::string& interface);

/// Decides whether one owner's updates may be applied. An update that passes cannot fail later.
/// With `take_over`, an interface may be deleted from under the entries that use it.
///
/// To check a whole batch without touching the tables, `assume` each update after it has passed:
/// later checks then see the tables as they would be.
class Admission {
public:
    Admission(const Tables& tables, const Owners& owners, OwnerId writer, bool take_over)
        : tables_(tables), owners_(owners), writer_(writer), take_over_(take_over) {}

    Result<> check_put(const Entry& entry) const;
    Result<> check_erase(const EntryKey& key) const;
    /// `update` must outlive this object.
    void assume(const Update& update);

private:
    std::optional<OwnerId> owner_of(const EntryKey& key) const;
    const Interface* find_interface(const std::string& name) const;
    const Interface* holder_of(const Interface::Link& link) const;
    Result<> check_owner(OwnerId owner) const;
    Result<> check_room(TableKind kind) const;
    std::size_t entries_of(const GatewayKey& gateway) const;
    Result<> check_gateway_room(const Entry& entry) const;
    Result<> check_policer_room(const Entry& entry) const;
    Result<> check_references(const Entry& entry) const;
    Result<> check_interface(const Interface& interface) const;
    Result<> check_use(const Entry& entry) const;
    Result<> check_bridge_room(const Interface& interface) const;
    Result<> check_bridge_roles(const Entry& entry) const;
    Result<> check_is_bridge(const std::string& name) const;
    Result<> prepare_twin(const Interface& interface) const;
    Result<const Port*> port_under(const Interface& interface) const;
    void assume_users_gone(const std::string& interface);
    void count(const Entry& entry, std::ptrdiff_t change);

    const Tables& tables_;
    const Owners& owners_;
    OwnerId writer_;
    bool take_over_;

    // What the assumed updates have changed. A null entry was erased.
    std::map<EntryKey, const Entry*> entries_;
    std::deque<Update> consequences_;  ///< Of deleting interfaces.
    std::map<Interface::Link, const Interface*> links_;
    std::map<std::string, std::ptrdiff_t> added_users_;
    std::map<std::string, std::ptrdiff_t> added_ports_;  ///< By bridge.
    std::map<GatewayKey, std::ptrdiff_t> added_to_gateways_;
    std::array<std::ptrdiff_t, table_kinds> added_entries_{};
};

}  // namespace ramify
