#pragma once

#include <array>

#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "cli/top_sampler.hpp"

namespace ramify::top {

enum class Order : std::uint8_t { packets, bits, drops, name };
inline constexpr std::array<std::string_view, 4> order_names{"packets", "bits", "drops", "name"};

/// Sorts the rows, and keeps `limit` flows. By name, those are the ones with the most packets.
Sample arranged(Sample sample, Order order, std::size_t limit);

Json json_of(const Sample& sample);
std::string title_of(const Sample& sample);

/// A heading, and then the rows.
using Section = std::vector<std::string>;
/// Interfaces, flows and workers.
std::vector<Section> sections_of(const Sample& sample);

/// The sections in at most `rows` lines. The short ones are whole, and the others share the rest.
std::vector<FullScreen::Line> lay_out(const std::vector<Section>& sections, std::size_t rows);

}  // namespace ramify::top
