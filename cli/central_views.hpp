#pragma once

#include <ramify/controller/v1/controller.pb.h>

#include "cli/control_views.hpp"

/// How a controller's answers look as text and as JSON.
namespace ramify::controller::v1 {

using control::v1::json_of;

Row row_of(const GroupStatus& item);
Row row_of(const Reservation& item);
Row row_of(const Router& item);
Row row_of(const DomainStatus& item);
Row row_of(const TunnelStatus& item);
Row row_of(const RootStatus& item);
Row row_of(const Counter& item);

void print_text(const GetStatusResponse& status);
void print_text(const GetTopologyResponse& map);
void print_text(const ListTreesResponse& list);
void print_text(const GetDomainsResponse& all);
void print_text(const ListReservationsResponse& list);

/// A list is an array, and the others are objects.
Json document_of(const GetTopologyResponse& map);
Json document_of(const ListTreesResponse& list);
Json document_of(const GetDomainsResponse& all);
Json document_of(const ListReservationsResponse& list);

/// "(*, 239.1.2.3), shared".
std::string title_of(const Tree& tree);
/// "senders, members".
std::string notes_on(const Branch& branch);

}  // namespace ramify::controller::v1
