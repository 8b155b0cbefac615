#pragma once

#include <ramify/control/v1/control.pb.h>

#include "cli/views.hpp"

/// How the control plane's items look. They are in the messages' namespace, where Listing finds
/// them.
namespace ramify::control::v1 {

/// "hold_down" for DVMRP_ROUTE_STATE_HOLD_DOWN.
std::string word_of(const google::protobuf::EnumValueDescriptor* value);

template <class Enum>
std::string enum_word(Enum value) {
    return word_of(google::protobuf::GetEnumDescriptor<Enum>()->FindValueByNumber(value));
}

/// Rounded up to a second.
std::string time_left(double seconds, bool is_set = true);

/// Every field under its own name, which is public. An enum is a lowercase word, and empty text or
/// a field that is not set is null.
Json json_of(const google::protobuf::Message& item);

Row row_of(const GroupStatus& item);
Row row_of(const IgmpInterface& item);
Row row_of(const DvmrpInterface& item);
Row row_of(const DvmrpNeighbor& item);
Row row_of(const DvmrpRoute& item);
Row row_of(const DvmrpPrune& item);
Row row_of(const ReuniteGroup& item);
Row row_of(const ReuniteMapping& item);
Row row_of(const Counter& item);
Row row_of(const TraceHop& item);

/// One line of `ramify watch`.
std::string line_of(const Membership& item);
std::string line_of(const TopologyChange& item);

}  // namespace ramify::control::v1
