#include "daemon/config_keys.hpp"

#include <sstream>

#include "common/config_section.hpp"

namespace ramify {

class ConfigKeys::Reader {
public:
    explicit Reader(ConfigKeys& keys) : keys_(keys) {}

    void read(const toml::table& file) {
        for (const auto& [title, node] : file) {
            const std::string table(title.str());
            keys_.table_lines_[table] = node.source().begin.line;
            if (node.is_array_of_tables()) {
                read_list(table, *node.as_array());
            } else {
                add({table}, node);
            }
        }
    }

private:
    void read_list(const std::string& table, const toml::array& list) {
        for (const toml::node& element : list) {
            if (const auto name = (*element.as_table())["name"].value<std::string>()) {
                const Key key{table, std::string(trim(*name))};
                keys_.values_[key].line = element.source().begin.line;
                add(key, element);
            }
        }
    }

    void add(const Key& key, const toml::node& node) {
        if (!node.is_table()) {
            std::ostringstream text;
            text << toml::json_formatter(node);
            keys_.values_[key] = {text.str(), node.source().begin.line};
            return;
        }
        for (const auto& [word, inner] : *node.as_table()) {
            add({key.table, key.name,
                 fmt::format("{}{}{}", key.key, key.key.empty() ? "" : ".", word.str())},
                inner);
        }
    }

    ConfigKeys& keys_;
};

std::string ConfigKeys::Key::to_string() const {
    const std::string title = name.empty() ? table : fmt::format("{} {}", table, quote(name));
    return key.empty() ? title : fmt::format("{}: {}", title, key);
}

std::string ConfigKeys::Difference::to_string() const {
    constexpr std::array<std::string_view, 3> verbs{"added", "changed", "removed"};
    return fmt::format("{} {}", verbs.at(std::to_underlying(kind)), key.to_string());
}

ConfigKeys::ConfigKeys(std::string_view text, std::string path) : path_(std::move(path)) {
    try {
        Reader(*this).read(toml::parse(text));
    } catch (const toml::parse_error&) {
        values_.clear();  // The file's own reader says what is wrong.
    }
}

std::vector<ConfigKeys::Difference> ConfigKeys::differences_from(const ConfigKeys& before) const {
    std::vector<Difference> differences;
    for (const auto& [key, value] : values_) {
        const auto old = before.values_.find(key);
        if (old != before.values_.end() && old->second.text != value.text) {
            differences.push_back({key, Difference::Kind::changed});
        } else if (old == before.values_.end() && !before.lacks_table_of(key)) {
            differences.push_back({key, Difference::Kind::added});
        }
    }
    for (const Key& key : before.values_ | std::views::keys) {
        if (!values_.contains(key) && !lacks_table_of(key)) {
            differences.push_back({key, Difference::Kind::removed});
        }
    }
    return differences;
}

std::string ConfigKeys::place(const Key& key) const {
    std::size_t line = 1;
    if (const auto table = table_lines_.find(key.table); table != table_lines_.end()) {
        line = table->second;
    }
    for (const Key& each : {Key{key.table, key.name}, key}) {
        if (const auto found = values_.find(each); found != values_.end()) {
            line = found->second.line;
        }
    }
    return fmt::format("{}:{}", path_, std::max<std::size_t>(line, 1));
}

bool ConfigKeys::lacks_table_of(const Key& key) const {
    return !key.name.empty() && !key.key.empty() && !values_.contains({key.table, key.name});
}

}  // namespace ramify
