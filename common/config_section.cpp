#include "common/config_section.hpp"

#include <algorithm>
#include <sstream>

#include "common/printable.hpp"

namespace ramify {
namespace {

bool may_hold_secret(std::string_view line) {
    const std::string text = lowercase(line);
    return text.contains("key") || text.contains("password") || text.contains("secret");
}

/// toml++ says what it expected, and quotes what it saw. This adds the likeliest remedy.
std::string explain_syntax_error(const toml::parse_error& error, std::string_view text) {
    const auto lines = split(text, '\n');
    const std::string_view line =
        lines[std::clamp<std::size_t>(error.source().begin.line, 1, lines.size()) - 1];
    std::string_view remedy =
        "write key = value, with text in straight quotes and true or false in lower case";
    if (error.description().contains("redefine")) {
        remedy = "give each key once in a section";
    } else if (std::ranges::any_of(line, [](char c) { return (c & 0x80) != 0; })) {
        remedy = "replace typographic quotes and spaces with plain ones";
    }
    if (may_hold_secret(line)) {
        return fmt::format("this is not valid TOML; {}", remedy);
    }
    return fmt::format("this is not valid TOML: {}; {}", printable(error.description()), remedy);
}

}  // namespace

std::string Diagnostics::place(const toml::source_region& where) const {
    return fmt::format("{}:{}", file_, std::max<toml::source_index>(where.begin.line, 1));
}

void Diagnostics::add(const toml::source_region& where, std::string_view message) {
    faults_.emplace_back(where.begin.line, printable(fmt::format("{}: {}", place(where), message)));
}

Result<> Diagnostics::result() {
    constexpr std::size_t most_shown = 20;
    if (faults_.empty()) {
        return {};
    }
    std::ranges::stable_sort(faults_, {}, [](const auto& fault) { return fault.first; });
    std::string text = faults_.front().second;
    for (std::size_t i = 1; i < std::min(faults_.size(), most_shown); ++i) {
        text += "\n" + faults_[i].second;
    }
    if (faults_.size() > most_shown) {
        text += fmt::format("\n{}: and {} more", file_, faults_.size() - most_shown);
    }
    return invalid("{}", text);
}

ConfigSection::ConfigSection(const toml::table& table, std::string title, Diagnostics& diagnostics)
    : table_(table), title_(std::move(title)), diagnostics_(diagnostics) {}

std::string ConfigSection::origin(std::string_view key) const {
    return fmt::format("{}: {}", diagnostics_.place(region(key)), title_);
}

std::vector<unsigned> ConfigSection::numbers(std::string_view key, unsigned low, unsigned high) {
    std::vector<unsigned> values;
    for (const toml::node* node : elements(key)) {
        if (const auto parsed = parse_integer(key, *node, low, high)) {
            values.push_back(static_cast<unsigned>(*parsed));
        }
    }
    return values;
}

std::optional<bool> ConfigSection::boolean(std::string_view key) {
    const toml::node* node = find(key);
    if (node == nullptr) {
        return std::nullopt;
    }
    if (!node->is_boolean()) {
        report_type(key, *node, "true or false, without quotes");
    }
    return node->value_exact<bool>();
}

std::optional<std::uint64_t> ConfigSection::bit_rate(std::string_view key) {
    if (table_[key].is_integer()) {
        return number<std::uint64_t>(key, 0, std::numeric_limits<std::int64_t>::max());
    }
    return value(key, parse_bit_rate);
}

std::optional<std::chrono::microseconds> ConfigSection::duration(std::string_view key,
                                                                 std::chrono::microseconds low,
                                                                 std::chrono::microseconds high) {
    const auto parse = [&](std::string_view text) { return parse_duration(text, low, high); };
    if (!table_[key].is_number()) {
        return value(key, parse);
    }
    const auto parsed = parse(fmt::format("{}", find(key)->value_or(-1.0)));
    if (!parsed) {
        report(key, fmt::format("{}: {}", key, parsed.error().message));
        return std::nullopt;
    }
    return *parsed;
}

std::optional<ConfigSection> ConfigSection::table(std::string_view key) {
    const toml::node* node = find(key);
    if (node == nullptr) {
        return std::nullopt;
    }
    if (!node->is_table()) {
        report(key, title_.empty()
                        ? fmt::format("there is one {0} section; start it with [{0}]", key)
                        : fmt::format("{0} holds keys; write lines like {0}.KEY = VALUE", key));
        return std::nullopt;
    }
    return ConfigSection(*node->as_table(),
                         title_.empty() ? std::string(key) : fmt::format("{}: {}", title_, key),
                         diagnostics_);
}

std::vector<ConfigSection> ConfigSection::tables(std::string_view key) {
    std::vector<ConfigSection> sections;
    for (const toml::node* node : elements(key)) {
        if (table_[key].is_array() && node->is_table()) {
            sections.emplace_back(*node->as_table(), std::string(key), diagnostics_);
        } else {
            report_at(node->source(),
                      fmt::format("{} is a list; start each with [[{}{}{}]], in double brackets",
                                  key, title_, title_.empty() ? "" : ".", key));
        }
    }
    return sections;
}

void ConfigSection::report(std::string_view key, std::string_view message) {
    report_at(region(key), message);
}

void ConfigSection::require(std::string_view key, std::string_view example) {
    if (!has(key)) {
        report(key, fmt::format("{0} is missing; add a line like {0} = {1}", key, example));
    }
}

void ConfigSection::forbid(std::string_view key, std::string_view reason) {
    if (has(key)) {
        report_at(find(key)->source(), fmt::format("{}: {}", key, reason));
    }
}

bool ConfigSection::finish() {
    for (const auto& [key, node] : table_) {
        if (std::ranges::find(known_, key.str()) == known_.end()) {
            report_at(key.source(), fmt::format("unknown key {}; {}", quote(key.str()),
                                                suggest(key.str(), known_)));
        }
    }
    return !faulty_;
}

const toml::node* ConfigSection::find(std::string_view key) {
    known_.push_back(key);
    return table_.get(key);
}

const toml::source_region& ConfigSection::region(std::string_view key) const {
    const toml::node* node = table_.get(key);
    return node != nullptr ? node->source() : table_.source();
}

std::vector<const toml::node*> ConfigSection::elements(std::string_view key) {
    std::vector<const toml::node*> nodes;
    const toml::node* node = find(key);
    if (node != nullptr && node->is_array()) {
        for (const toml::node& element : *node->as_array()) {
            nodes.push_back(&element);
        }
    } else if (node != nullptr) {
        nodes.push_back(node);
    }
    return nodes;
}

void ConfigSection::report_at(const toml::source_region& where, std::string_view message) {
    faulty_ = true;
    diagnostics_.add(
        where, title_.empty() ? std::string(message) : fmt::format("{}: {}", title_, message));
}

void ConfigSection::report_type(std::string_view key, const toml::node& node,
                                std::string_view wanted) {
    std::ostringstream type;
    type << node.type();
    report_at(node.source(),
              fmt::format("{}: the value is of type {}; write {}", key, type.str(), wanted));
}

std::optional<std::uint64_t> ConfigSection::parse_integer(std::string_view key,
                                                          const toml::node& node, std::uint64_t low,
                                                          std::uint64_t high) {
    const auto integer = node.value_exact<std::int64_t>();
    if (!integer) {
        report_type(key, node, "a whole number, without quotes");
        return std::nullopt;
    }
    if (std::cmp_less(*integer, low) || std::cmp_greater(*integer, high)) {
        report_at(node.source(),
                  fmt::format("{}: {} is out of range; use {} to {}", key, *integer, low, high));
        return std::nullopt;
    }
    return *integer;
}

Result<> read_toml(std::string_view text, std::string_view name,
                   const std::function<void(ConfigSection)>& read) {
    Diagnostics diagnostics(name);
    try {
        const toml::table file = toml::parse(text);
        read(ConfigSection(file, "", diagnostics));
    } catch (const toml::parse_error& error) {
        diagnostics.add(error.source(), explain_syntax_error(error, text));
    }
    return diagnostics.result();
}

}  // namespace ramify
