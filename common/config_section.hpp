#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include <toml++/toml.h>

#include "common/text.hpp"

namespace ramify {

/// The faults found in one file, so that a user sees them all at once.
class Diagnostics {
public:
    explicit Diagnostics(std::string_view file) : file_(file) {}

    /// "router.toml:12".
    std::string place(const toml::source_region& where) const;
    void add(const toml::source_region& where, std::string_view message);

    /// The faults in the order of their lines, as one error.
    Result<> result();

private:
    std::string file_;
    std::vector<std::pair<std::size_t, std::string>> faults_;
};

/// Reads one TOML table key by key. A bad value is reported and read as absent. The keys that are
/// asked for are the known ones: `finish` reports the others.
class ConfigSection {
public:
    ConfigSection(const toml::table& table, std::string title, Diagnostics& diagnostics);

    /// How messages name the section.
    void set_title(std::string title) { title_ = std::move(title); }
    std::string place() const { return diagnostics_.place(table_.source()); }
    /// The place of `key`, or else of the section, and the title.
    std::string origin(std::string_view key) const;
    bool has(std::string_view key) const { return table_.contains(key); }
    bool has_text(std::string_view key) const { return table_[key].is_string(); }
    bool has_number(std::string_view key) const { return table_[key].is_number(); }

    /// A string, converted by `parse`, which returns a Result.
    auto value(std::string_view key, auto&& parse) {
        const toml::node* node = find(key);
        using Value = decltype(parse_node(key, *node, parse));
        return node != nullptr ? parse_node(key, *node, parse) : Value();
    }

    /// A list of strings, each converted by `parse`. A lone string is a list of one.
    auto list(std::string_view key, auto&& parse) {
        std::vector<typename decltype(value(key, parse))::value_type> values;
        for (const toml::node* node : elements(key)) {
            if (auto parsed = parse_node(key, *node, parse)) {
                values.push_back(*std::move(parsed));
            }
        }
        return values;
    }

    /// A list of up to `limit` replaces `target`, if the key is there.
    template <class T>
    void read_list(std::string_view key, std::vector<T>& target, auto&& parse, std::size_t limit) {
        std::vector<T> items = list(key, parse);
        if (items.size() > limit) {
            report(key, fmt::format("{}: list at most {}", key, limit));
        } else if (has(key)) {
            target = std::move(items);
        }
    }

    template <class Enum>
    std::optional<Enum> keyword(std::string_view key, std::span<const std::string_view> names) {
        return value(key, [&](std::string_view word) { return parse_keyword<Enum>(word, names); });
    }

    template <std::unsigned_integral T>
    std::optional<T> number(std::string_view key, T low, T high) {
        const toml::node* node = find(key);
        return node != nullptr ? std::optional<T>(parse_integer(key, *node, low, high))
                               : std::nullopt;
    }

    std::vector<unsigned> numbers(std::string_view key, unsigned low, unsigned high);
    std::optional<bool> boolean(std::string_view key);
    /// A number of bits a second, or a string with a unit.
    std::optional<std::uint64_t> bit_rate(std::string_view key);
    /// A number of seconds, or a string with a unit.
    std::optional<std::chrono::microseconds> duration(std::string_view key,
                                                      std::chrono::microseconds low,
                                                      std::chrono::microseconds high);

    std::optional<ConfigSection> table(std::string_view key);
    std::vector<ConfigSection> tables(std::string_view key);

    /// Reports a fault at the line of `key`, or of the section if it has no such key.
    void report(std::string_view key, std::string_view message);
    /// Reports `key` if it is absent. `example` is a value for it.
    void require(std::string_view key, std::string_view example);
    /// Reports `key`, for the given reason, if it is present.
    void forbid(std::string_view key, std::string_view reason);
    bool has_faults() const { return faulty_; }
    /// Reports unknown keys. True if the section has no fault at all.
    bool finish();

private:
    const toml::node* find(std::string_view key);
    const toml::source_region& region(std::string_view key) const;
    std::vector<const toml::node*> elements(std::string_view key);
    void report_at(const toml::source_region& where, std::string_view message);
    void report_type(std::string_view key, const toml::node& node, std::string_view wanted);
    std::optional<std::uint64_t> parse_integer(std::string_view key, const toml::node& node,
                                               std::uint64_t low, std::uint64_t high);

    template <class Parse,
              class T = typename std::invoke_result_t<Parse, std::string_view>::value_type>
    std::optional<T> parse_node(std::string_view key, const toml::node& node, Parse&& parse) {
        if (!node.is_string()) {
            report_type(key, node, "text in quotes");
            return std::nullopt;
        }
        Result<T> parsed = std::forward<Parse>(parse)(trim(node.as_string()->get()));
        if (!parsed) {
            report_at(node.source(), fmt::format("{}: {}", key, parsed.error().message));
            return std::nullopt;
        }
        return std::optional<T>(std::in_place, *std::move(parsed));
    }

    const toml::table& table_;
    std::string title_;
    Diagnostics& diagnostics_;
    std::vector<std::string_view> known_;
    bool faulty_ = false;
};

/// Parses a file's text and has `read` go through it. Fails with all the faults that were reported.
Result<> read_toml(std::string_view text, std::string_view name,
                   const std::function<void(ConfigSection)>& read);

/// Keeps the default in `target` unless the file gave a value.
template <class T, class U>
void assign(T& target, std::optional<U> value) {
    if (value) {
        target = static_cast<T>(*std::move(value));
    }
}

}  // namespace ramify
