#include "controlplane/host/addresses.hpp"

#include <algorithm>

#include "common/limits.hpp"
#include "common/log.hpp"

namespace ramify::control::host {
namespace {

using List = Addresses::List;

constexpr std::size_t twins_per_turn = 16;
constexpr std::size_t most_unconfirmed = 16;
constexpr std::array address_tables{Table::addresses};

bool has(const List& list, InterfaceAddress address) {
    return std::ranges::find(list, address) != list.end();
}

/// With `ip address add A peer B/N`, the subnet is B's, and need not hold A.
InterfaceAddress as_interface_address(const netlink::LinkAddress& address) {
    const bool in_subnet = Prefix(address.peer, address.length).contains(address.local);
    return {address.local, in_subnet ? address.length : std::uint8_t{32}};
}

/// Those of `present` that an interface can have. They keep their order in `before`, since the
/// first is the one that protocols speak from.
List merge(const List& before, const List& present) {
    List merged;
    for (const List& list : {before, present}) {
        for (const InterfaceAddress address : list) {
            if (address.address.is_host() && has(present, address) && !has(merged, address)) {
                merged.push_back(address);
            }
        }
    }
    return merged;
}

}  // namespace

// A message only says which twin to ask about, so nothing needs to be dumped.
Addresses::Addresses(Kernel& kernel) : kernel_(kernel), feed_(address_tables, {}) {}

void Addresses::set_twins(const std::vector<Twin>& twins) {
    std::map<int, State> before = std::exchange(twins_, {});
    for (const Twin& twin : twins) {
        State& state = twins_[twin.index];
        if (const auto old = before.find(twin.index);
            old != before.end() && old->second.interface == twin.interface) {
            state = std::move(old->second);
        }
        state.interface = twin.interface;
        state.stated = twin.addresses;
        if (const auto echo = std::ranges::find(state.reported, state.stated);
            echo != state.reported.end()) {
            state.reported.erase(state.reported.begin(), echo + 1);
            state.applied = state.stated;
        } else if (state.applied != state.stated) {
            state.reported.clear();
            to_check_.insert(twin.index);
        }
    }
}

void Addresses::restate() {
    for (auto& [index, state] : twins_) {
        state.reported.clear();
        to_check_.insert(index);
    }
}

std::vector<Twin> Addresses::step() {
    for (const netlink::Message& message : feed_.read()) {
        if (const auto* address = std::get_if<netlink::LinkAddress>(&message.body)) {
            to_check_.insert(address->index);
        }
    }
    if (feed_.is_in_doubt()) {
        feed_.restart();
        for (const auto& [index, state] : twins_) {
            to_check_.insert(index);
        }
    }
    std::vector<Twin> changed;
    for (std::size_t count = 0; count < twins_per_turn && !to_check_.empty(); ++count) {
        const auto twin = twins_.find(to_check_.extract(to_check_.begin()).value());
        if (twin == twins_.end()) {
            continue;
        }
        auto& [index, state] = *twin;
        const auto news = check(index, state);
        if (!news && news.error().code != ErrorCode::not_found) {
            log::warning("{}: cannot set up its twin: {}", state.interface, news.error().message);
        } else if (const std::optional<List> list = news.value_or(std::nullopt)) {
            changed.push_back({state.interface, index, *list});
        }
    }
    return changed;
}

/// Returns the list that the data plane should be given, if there is a new one.
Result<std::optional<List>> Addresses::check(int index, State& state) {
    if (!state.applied) {
        TRY(kernel_.make_routed(index));
    }
    if (state.applied != state.stated) {
        TRY(apply(index, state));
    }
    List present = state.refused;
    const auto in_linux = TRY(kernel_.addresses(index));
    std::ranges::transform(in_linux, std::back_inserter(present), as_interface_address);

    const List& expected = state.reported.empty() ? state.stated : state.reported.back();
    List merged = merge(expected, present);
    if (merged.size() > limits::interface_addresses) {
        log::warning("{}: its twin has {} addresses, and it takes only the first {}",
                     state.interface, merged.size(), limits::interface_addresses);
        merged.resize(limits::interface_addresses);
    }
    if (merged == merge(expected, expected)) {
        return std::nullopt;
    }
    if (state.reported.size() == most_unconfirmed) {
        state.reported.pop_front();
    }
    return state.reported.emplace_back(std::move(merged));
}

/// Adds before it removes: a device that loses its last address loses its routes too.
Result<> Addresses::apply(int index, State& state) {
    const auto in_linux = TRY(kernel_.addresses(index));
    std::erase_if(state.refused, [&](auto address) { return !has(state.stated, address); });
    for (const InterfaceAddress address : state.stated) {
        if ((state.applied && has(*state.applied, address)) ||
            std::ranges::count(in_linux, address, as_interface_address) != 0) {
            continue;
        }
        if (const Result<> added = kernel_.add_address(index, address); !added) {
            log::warning("{}: cannot put {} on its twin: {}", state.interface, address,
                         added.error().message);
            state.refused.push_back(address);
        }
    }
    for (const netlink::LinkAddress& found : in_linux) {
        const InterfaceAddress address = as_interface_address(found);
        const bool was_stated =
            state.applied ? has(*state.applied, address) : found.protocol == Kernel::own_protocol;
        if (was_stated && !has(state.stated, address)) {
            if (const Result<> removed = kernel_.remove_address(found); !removed) {
                log::warning("{}: cannot take {} off its twin: {}", state.interface, address,
                             removed.error().message);
            }
        }
    }
    state.applied = state.stated;
    return {};
}

}  // namespace ramify::control::host
