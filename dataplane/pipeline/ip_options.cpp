#include "dataplane/pipeline/ip_options.hpp"

#include <algorithm>
#include <cstring>

#include "common/option_list.hpp"
#include "common/reunite_wire.hpp"

namespace ramify {
namespace {

using ipv4::for_each_option;

// RFC 791 section 3.1.
constexpr std::uint8_t record_route = 7;
constexpr std::uint8_t timestamp = 68;
constexpr std::uint8_t strict_source_route = 137;
constexpr std::uint8_t copied_flag = 0x80;

constexpr std::size_t pointer_at = 2;
constexpr std::size_t flags_at = 3;  // The high half counts the routers that found no room.
constexpr std::uint8_t one_overflow = 0x10;
constexpr unsigned times_only = 0;
constexpr unsigned with_addresses = 1;
constexpr unsigned prespecified = 3;

unsigned timestamp_form(Bytes option) {
    return option[flags_at] & 0xfU;
}

/// How much one router writes into a Record Route or a Timestamp.
std::size_t entry_size(Bytes option) {
    return option[0] == record_route || timestamp_form(option) == times_only ? 4 : 8;
}

bool is_full(Bytes option) {
    return option[pointer_at] > option.size();
}

/// For a Record Route or a Timestamp. Its pointer counts from 1.
bool is_sound(Bytes option) {
    const std::size_t fixed = option[0] == record_route ? 3 : 4;
    if (option.size() < fixed || option[pointer_at] <= fixed) {
        return false;
    }
    if (is_full(option)) {
        return option[0] == record_route || option[flags_at] < 0xf0;
    }
    return option[pointer_at] - 1 + entry_size(option) <= option.size();
}

MutableBytes next_entry(MutableBytes option) {
    return option.subspan(option[pointer_at] - 1U, entry_size(option));
}

/// Moves the pointer past the next entry, and returns a writer for that entry.
ByteWriter claim_entry(MutableBytes option) {
    const MutableBytes entry = next_entry(option);
    option[pointer_at] += entry.size();
    return ByteWriter(entry);
}

void stamp_time(MutableBytes option, Address output, const InterfaceTable& interfaces,
                TimeOfDay time) {
    const unsigned form = timestamp_form(option);
    if (is_full(option)) {
        option[flags_at] += form == prespecified ? 0 : one_overflow;
    } else if (form == times_only) {
        claim_entry(option).u32(time.count());
    } else if (form == with_addresses && output != Address()) {
        claim_entry(option).u32(output.bits()).u32(time.count());
    } else if (form == prespecified) {
        const Address wanted(ByteReader(next_entry(option)).u32());
        if (interfaces.is_own_address(wanted)) {
            claim_entry(option).u32(wanted.bits()).u32(time.count());
        }
    }
}

}  // namespace

TimeOfDay system_time_of_day() {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    return std::chrono::duration_cast<TimeOfDay>(now % std::chrono::days(1));
}

std::optional<DropReason> check_options(Bytes options) {
    bool sound = true;
    bool strict = false;
    const bool whole = for_each_option(options, [&](Bytes option) {
        strict = strict || option[0] == strict_source_route;
        if (option[0] == record_route || option[0] == timestamp) {
            sound = sound && is_sound(option);
        }
    });
    if (!whole || !sound) {
        return DropReason::bad_option;
    }
    return strict ? std::optional(DropReason::strict_source_route) : std::nullopt;
}

std::optional<Address> named_root(Bytes options) {
    std::optional<Address> root;
    const bool whole = for_each_option(options, [&](Bytes option) {
        root = root ? root : reunite_wire::read_root_option(option);
    });
    return whole ? root : std::nullopt;
}

void stamp_options(MutableBytes options, Address output, const InterfaceTable& interfaces,
                   TimeOfDay time) {
    for_each_option(options, [&](MutableBytes option) {
        if (option[0] == record_route && !is_full(option) && output != Address()) {
            claim_entry(option).u32(output.bits());
        } else if (option[0] == timestamp) {
            stamp_time(option, output, interfaces, time);
        }
    });
}

std::size_t keep_copied_options(MutableBytes options) {
    std::size_t size = 0;
    for_each_option(options, [&](MutableBytes option) {
        if ((option[0] & copied_flag) != 0) {
            std::memmove(&options[size], option.data(), option.size());
            size += option.size();
        }
    });
    std::ranges::fill(options.subspan(size), ipv4::end_of_list);
    return (size + 3) / 4 * 4;
}

}  // namespace ramify
