#include "controlplane/sim/gml.hpp"

#include <algorithm>
#include <charconv>
#include <functional>
#include <map>
#include <set>

#include <boost/locale/utf.hpp>

#include "common/text.hpp"

namespace ramify::sim::gml {
namespace {

enum class Kind : std::uint8_t { word, string, open, close, end };

struct Token {
    Kind kind = Kind::end;
    std::string_view text;
    std::size_t line = 0;
};

/// The values that matter of one node or edge, by key.
struct Record {
    std::size_t line = 0;
    std::map<std::string, Token> values;
};

bool is_key(const Token& token) {
    const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
    return token.kind == Kind::word && (is_letter(token.text[0]) || token.text[0] == '_');
}

/// The character that "amp", "#38" or "#x26" stands for.
std::optional<char32_t> entity(std::string_view name) {
    static const std::map<std::string_view, char32_t> named{
        {"amp", '&'}, {"apos", '\''}, {"gt", '>'}, {"lt", '<'}, {"quot", '"'}};
    if (!name.starts_with('#')) {
        return named.contains(name) ? std::optional(named.at(name)) : std::nullopt;
    }
    const bool hex = name.starts_with("#x");
    std::uint32_t code = 0;
    const auto [end, error] =
        std::from_chars(name.begin() + (hex ? 2 : 1), name.end(), code, hex ? 16 : 10);
    const bool sound =
        error == std::errc() && end == name.end() && boost::locale::utf::is_valid_codepoint(code);
    return sound ? std::optional<char32_t>(code) : std::nullopt;
}

/// A label on one line, with its entities replaced and nothing that would steer a terminal.
std::string unescape(std::string_view text) {
    constexpr std::size_t longest_entity = 10;
    std::string plain;
    while (!text.empty()) {
        const std::size_t end = text.substr(0, longest_entity).find(';');
        const auto code = text[0] == '&' && end != std::string_view::npos
                              ? entity(text.substr(1, end - 1))
                              : std::nullopt;
        if (code) {
            boost::locale::utf::utf_traits<char>::encode(*code, std::back_inserter(plain));
        } else {
            plain += text[0];
        }
        text.remove_prefix(code ? end + 1 : 1);
    }
    std::ranges::replace_if(plain, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    return std::string(trim(plain));
}

class Parser {
public:
    Parser(std::string_view text, std::string_view name) : rest_(text), name_(name) {}

    Result<Graph> parse() {
        bool found = false;
        TRY(read_list({}, 0, [&](const Token& key, const Token& value) -> Result<> {
            if (!equal_ignoring_case(key.text, "graph") || value.kind != Kind::open) {
                return skip(value, 1);
            }
            if (std::exchange(found, true)) {
                return fault(key.line, "this is a second graph; give each a file of its own");
            }
            return read_graph(value);
        }));
        if (graph_.labels.empty()) {
            return invalid("{}: there is no {}; a map is like graph [ node [ id 0 ] ... ]", name_,
                           found ? "node" : "graph");
        }
        for (const Record& edge : edges_) {
            TRY(add_edge(edge));
        }
        return std::move(graph_);
    }

private:
    using Visitor = std::function<Result<>(const Token& key, const Token& value)>;

    template <class... Args>
    std::unexpected<Error> fault(std::size_t line, fmt::format_string<Args...> text,
                                 Args&&... args) const {
        return invalid("{}:{}: {}", name_, line, fmt::format(text, std::forward<Args>(args)...));
    }

    std::string_view take(std::size_t count) {
        const std::string_view taken = rest_.substr(0, count);
        rest_.remove_prefix(taken.size());
        line_ += std::ranges::count(taken, '\n');
        return taken;
    }

    Result<Token> next() {
        take(rest_.find_first_not_of(" \t\r\n\f\v"));
        while (rest_.starts_with('#')) {
            take(rest_.find('\n'));
            take(rest_.find_first_not_of(" \t\r\n\f\v"));
        }
        const std::size_t line = line_;
        if (rest_.empty()) {
            return Token{Kind::end, "", line};
        }
        if (rest_[0] == '[' || rest_[0] == ']') {
            return Token{rest_[0] == '[' ? Kind::open : Kind::close, take(1), line};
        }
        if (rest_[0] != '"') {
            return Token{Kind::word, take(rest_.find_first_of(" \t\r\n\f\v[]\"")), line};
        }
        const std::size_t end = rest_.find('"', 1);
        if (end == std::string_view::npos) {
            return fault(line, "a string has no closing quote; write a quote in one as &quot;");
        }
        return Token{Kind::string, take(end + 1).substr(1, end - 1), line};
    }

    /// Reads the pairs of the list that `open` began, or at depth 0 those of the whole file.
    Result<> read_list(const Token& open, std::size_t depth, const Visitor& visit) {
        if (depth > deepest_list) {
            return fault(open.line, "lists are nested more than {} deep", deepest_list);
        }
        while (true) {
            const Token key = TRY(next());
            if (key.kind == (depth == 0 ? Kind::end : Kind::close)) {
                return {};
            }
            if (key.kind == Kind::end) {
                return fault(open.line, R"(this "[" has no "]"; is the file cut short?)");
            }
            if (!is_key(key)) {
                return fault(key.line,
                             "{} is not a GML key; check the quotes and brackets before it",
                             quote(key.text));
            }
            const Token value = TRY(next());
            if (value.kind == Kind::close || value.kind == Kind::end) {
                return fault(key.line, "{} has no value; put text in straight double quotes",
                             quote(key.text));
            }
            TRY(visit(key, value));
        }
    }

    Result<> skip(const Token& value, std::size_t depth) {
        if (value.kind != Kind::open) {
            return {};
        }
        return read_list(value, depth,
                         [&](const Token&, const Token& inner) { return skip(inner, depth + 1); });
    }

    Result<> read_graph(const Token& open) {
        return read_list(open, 1, [&](const Token& key, const Token& value) -> Result<> {
            if (equal_ignoring_case(key.text, "node")) {
                return add_node(TRY(read_record(value, {"id", "label"})));
            }
            if (!equal_ignoring_case(key.text, "edge")) {
                return skip(value, 2);
            }
            if (edges_.size() == most_edges) {
                return fault(key.line, "a map has at most {} edges", most_edges);
            }
            edges_.push_back(TRY(read_record(value, {"source", "target", "metric"})));
            return {};
        });
    }

    Result<Record> read_record(const Token& open, const std::set<std::string>& keys) {
        if (open.kind != Kind::open) {
            return fault(open.line, R"(a node or an edge starts with "[", not with {})",
                         quote(open.text));
        }
        Record record{open.line};
        TRY(read_list(open, 2, [&](const Token& key, const Token& value) -> Result<> {
            const std::string name = lowercase(key.text);
            if (name == "node" || name == "edge") {
                return fault(open.line, R"(this "[" has no "]" before the next {})", name);
            }
            if (!keys.contains(name)) {
                return skip(value, 3);
            }
            if (value.kind == Kind::open || !record.values.emplace(name, value).second) {
                return fault(key.line, "{} takes a single value", quote(name));
            }
            return {};
        }));
        return record;
    }

    Result<> add_node(const Record& node) {
        const auto id = node.values.find("id");
        if (id == node.values.end() || unescape(id->second.text).empty()) {
            return fault(node.line, "this node has no id");
        }
        if (graph_.labels.size() == most_routers) {
            return fault(node.line, "a map has at most {} nodes", most_routers);
        }
        if (!ids_.emplace(id->second.text, graph_.labels.size()).second) {
            return fault(id->second.line, "another node has the id {}", quote(id->second.text));
        }
        const auto label = node.values.find("label");
        const std::string text = label != node.values.end() ? unescape(label->second.text) : "";
        graph_.labels.push_back(text.empty() ? unescape(id->second.text) : text);
        return {};
    }

    Result<RouterIndex> end_of(const Record& edge, const std::string& key) const {
        const auto id = edge.values.find(key);
        if (id == edge.values.end()) {
            return fault(edge.line, "this edge has no {}", key);
        }
        const auto node = ids_.find(id->second.text);
        if (node == ids_.end()) {
            return fault(id->second.line, "no node has the id {}", quote(id->second.text));
        }
        return node->second;
    }

    Result<> add_edge(const Record& record) {
        Edge edge;
        edge.source = TRY(end_of(record, "source"));
        edge.target = TRY(end_of(record, "target"));
        if (const auto metric = record.values.find("metric"); metric != record.values.end()) {
            std::string_view text = metric->second.text;
            text.remove_suffix(text.ends_with(".0") ? 2 : 0);
            edge.metric = TRY(within(fmt::format("{}:{}: metric", name_, metric->second.line),
                                     parse_as<std::uint8_t>(text, 1, highest_metric)));
        }
        graph_.edges.push_back(edge);
        return {};
    }

    std::string_view rest_;
    std::string_view name_;
    std::size_t line_ = 1;
    Graph graph_;
    std::map<std::string_view, RouterIndex> ids_;
    std::vector<Record> edges_;  ///< They may come before their nodes.
};

std::string escape(std::string_view label) {
    std::string text;
    for (const char letter : label) {
        text +=
            letter == '&' || letter == '"' ? fmt::format("&#{:d};", letter) : std::string{letter};
    }
    return text;
}

}  // namespace

Result<Graph> parse(std::string_view text, std::string_view name) {
    return Parser(text, name).parse();
}

std::string write(const Graph& graph) {
    std::string text = "graph [\n  multigraph 1\n";
    for (std::size_t id = 0; id < graph.labels.size(); ++id) {
        text += fmt::format("  node [ id {} label \"{}\" ]\n", id, escape(graph.labels[id]));
    }
    for (const Edge& edge : graph.edges) {
        text += fmt::format("  edge [ source {} target {} metric {} ]\n", edge.source, edge.target,
                            edge.metric);
    }
    return text + "]\n";
}

Topology to_topology(const Graph& graph) {
    Topology topology;
    std::map<std::string, std::size_t> uses;
    for (const std::string& label : graph.labels) {
        std::string name = label;
        while (!uses.emplace(name, 1).second) {
            name = fmt::format("{} #{}", label, ++uses[label]);
        }
        topology.add_router(name);
    }
    for (const Edge& edge : graph.edges) {
        if (edge.source != edge.target) {
            topology.connect(edge.source, edge.target, edge.metric);
        }
    }
    topology.add_stubs();
    return topology;
}

}  // namespace ramify::sim::gml
