#pragma once

#include <span>

#include <ramify/v1/dataplane.pb.h>

#include "cli/output.hpp"

/// How each kind of item looks, as JSON and as a row of a table. The JSON keys are public.
namespace ramify {

struct Row {
    /// A heading and the cell under it. See TextTable for headings.
    std::vector<std::pair<std::string_view, std::string>> columns;

    Cells headings() const;
    Cells cells() const;
};

Row row_of(const v1::InterfaceStatus& item);
Json json_of(const v1::InterfaceStatus& item);
Row row_of(const v1::MrouteStatus& item);
Json json_of(const v1::MrouteStatus& item);
Row row_of(const v1::RpfRouteStatus& item);
Json json_of(const v1::RpfRouteStatus& item);
Row row_of(const v1::UnicastRouteStatus& item);
Json json_of(const v1::UnicastRouteStatus& item);
Row row_of(const v1::NeighborStatus& item);
Json json_of(const v1::NeighborStatus& item);
Row row_of(const v1::MftEntryStatus& item);
Json json_of(const v1::MftEntryStatus& item);
Row row_of(const v1::DropCounter& item);
Json json_of(const v1::DropCounter& item);
Row row_of(const v1::PortStatus& item);
Json json_of(const v1::PortStatus& item);
Row row_of(const v1::WorkerStatus& item);
Json json_of(const v1::WorkerStatus& item);
Row row_of(const v1::OwnerStatus& item);
Json json_of(const v1::OwnerStatus& item);
Row row_of(const v1::Usage& item);
Json json_of(const v1::Usage& item);

/// The name of an enumerator that counts from 1. A later data plane may know more of them.
std::string name_of(int value, std::span<const std::string_view> names);

/// Null for no text.
Json text_or_null(const std::string& text);

}  // namespace ramify
