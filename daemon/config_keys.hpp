#pragma once

#include <map>
#include <string>
#include <vector>

namespace ramify {

/// The keys of a configuration file as they are written, so that a reload can name those that have
/// changed. Of a list of tables it keeps those that have a `name`.
class ConfigKeys {
public:
    struct Key {
        std::string table;  ///< "dataplane", or "interface".
        std::string name;   ///< In a list of tables.
        std::string key;    ///< "workers", or "igmp.version". Empty for a table of a list itself.

        /// `dataplane: workers`, `interface "lan1": igmp.version` or `router "r2"`.
        std::string to_string() const;
        auto operator<=>(const Key&) const = default;
    };

    struct Difference {
        enum class Kind : std::uint8_t { added, changed, removed };

        Key key;
        Kind kind{};

        /// `changed dvmrp: algorithm`. It shows no value.
        std::string to_string() const;
    };

    /// Text that is not TOML has no keys.
    ConfigKeys(std::string_view text, std::string path);

    /// A table of a list that has come or gone is one difference.
    std::vector<Difference> differences_from(const ConfigKeys& before) const;
    /// "router.toml:12": the key's line, or else its table's, or else the first.
    std::string place(const Key& key) const;

private:
    struct Value {
        std::string text;
        std::size_t line = 0;
    };
    class Reader;

    bool lacks_table_of(const Key& key) const;

    std::string path_;
    std::map<Key, Value> values_;
    std::map<std::string, std::size_t> table_lines_;
};

}  // namespace ramify
