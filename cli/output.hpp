#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <nlohmann/json.hpp>

namespace ramify {

using Json = nlohmann::ordered_json;
using Cells = std::vector<std::string>;

void print_json(const Json& value);

/// Aligned columns. A heading that starts with '>' has its column on the right, as for numbers.
/// An empty cell shows as "-".
class TextTable {
public:
    explicit TextTable(Cells headings);

    void add(const Cells& cells);
    /// What `add` would keep of a row: much less memory than its cells.
    static std::string pack(const Cells& cells);
    void add_packed(std::string row);
    void print() const;

private:
    std::vector<bool> on_right_;
    std::vector<std::size_t> widths_;
    std::vector<std::string> rows_;
};

/// "00:01:05", and from a day on "3d04h".
std::string format_uptime(std::uint64_t seconds);

}  // namespace ramify
