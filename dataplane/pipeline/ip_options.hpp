#pragma once

#include <chrono>
#include <optional>

#include "common/bytes.hpp"
#include "common/drop_reason.hpp"
#include "dataplane/tables/interface_table.hpp"

/// IPv4 options, as RFC 1812 section 5.3.13 asks of a router. Unknown ones pass unchanged.
namespace ramify {

/// Since midnight UT.
using TimeOfDay = std::chrono::duration<std::uint32_t, std::milli>;
TimeOfDay system_time_of_day();

/// Why a packet that is not for the router cannot be forwarded with these options, if it cannot.
std::optional<DropReason> check_options(Bytes options);

/// The address in the first of REUNITE's root options, if `options` parse and have one.
std::optional<Address> named_root(Bytes options);

/// Enters this hop in the Record Route and Timestamp among checked `options`.
void stamp_options(MutableBytes options, Address output, const InterfaceTable& interfaces,
                   TimeOfDay time);

/// Keeps those of checked `options` that every fragment carries. Returns their padded size.
std::size_t keep_copied_options(MutableBytes options);

}  // namespace ramify
