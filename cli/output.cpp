#include "cli/output.hpp"

#include <fmt/format.h>

#include "common/printable.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

constexpr char separator = '\x1f';
/// A longer cell, such as 500 outputs, pushes its own row out of line and not every other.
constexpr std::size_t widest_column = 48;

}  // namespace

void print_json(const Json& value) {
    fmt::print("{}\n", value.dump(2, ' ', true, Json::error_handler_t::replace));
}

TextTable::TextTable(Cells headings) : widths_(headings.size()) {
    for (std::string& heading : headings) {
        on_right_.push_back(heading.starts_with('>'));
        heading.erase(0, on_right_.back() ? 1 : 0);
    }
    add(headings);
}

void TextTable::add(const Cells& cells) {
    add_packed(pack(cells));
}

std::string TextTable::pack(const Cells& cells) {
    std::string row;
    for (const std::string& cell : cells) {
        row += printable(cell);
        row += separator;
    }
    row.resize(row.size() - (cells.empty() ? 0 : 1));
    return row;
}

void TextTable::add_packed(std::string row) {
    const auto cells = split(row, separator);
    for (std::size_t i = 0; i < widths_.size(); ++i) {
        widths_[i] = std::max(widths_[i], cells[i].size() <= widest_column ? cells[i].size() : 0);
    }
    rows_.push_back(std::move(row));
}

void TextTable::print() const {
    for (const std::string& row : rows_) {
        const auto cells = split(row, separator);
        std::string line;
        for (std::size_t i = 0; i < widths_.size(); ++i) {
            const std::string_view cell = cells[i].empty() ? "-" : cells[i];
            line += on_right_[i] ? fmt::format("{:>{}}  ", cell, widths_[i])
                                 : fmt::format("{:<{}}  ", cell, widths_[i]);
        }
        fmt::print("{}\n", line.erase(line.find_last_not_of(' ') + 1));
    }
}

std::string format_uptime(std::uint64_t seconds) {
    const std::uint64_t hours = seconds / 3600;
    if (hours >= 24) {
        return fmt::format("{}d{:02}h", hours / 24, hours % 24);
    }
    return fmt::format("{:02}:{:02}:{:02}", hours, seconds / 60 % 60, seconds % 60);
}

}  // namespace ramify
