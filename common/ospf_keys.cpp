#include "common/ospf_keys.hpp"

#include <algorithm>

#include "common/key_file.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

constexpr std::string_view key_line_form =
    R"(write ID ALGORITHM SECRET, like "1 hmac-sha256 SECRET")";
constexpr std::size_t longest_md5_secret = 16;  ///< RFC 2328 appendix D.4.3.

Result<OspfKey> parse_ospf_key(std::string line) {
    std::ranges::replace(line, '\t', ' ');
    std::vector<std::string_view> words = split(line, ' ');
    std::erase(words, "");
    if (words.size() != 3) {
        return invalid("a key has three words, and this has {}; {}", words.size(), key_line_form);
    }
    // The parsers' own errors quote the word, which may be a secret in the wrong place.
    const auto id = parse_as<std::uint8_t>(words[0]);
    if (!id) {
        return invalid("the id is not a number from 0 to 255; {}", key_line_form);
    }
    const auto algorithm = parse_keyword<OspfAlgorithm>(words[1], ospf_algorithm_names);
    if (!algorithm) {
        return invalid("the algorithm is unknown; use one of {}",
                       fmt::join(ospf_algorithm_names, ", "));
    }
    const std::string_view secret = words[2];
    if (!std::ranges::all_of(secret, [](char c) { return c > ' ' && c <= '~'; })) {
        return invalid("a secret is one word of printable ASCII");
    }
    if (secret.size() > 1 && secret.front() == secret.back() &&
        (secret.front() == '"' || secret.front() == '\'')) {
        return invalid("the secret is in quotes; remove them");
    }
    const std::size_t longest = algorithm == OspfAlgorithm::md5 ? longest_md5_secret : longest_key;
    if (secret.size() > longest) {
        return invalid("a secret for {} has at most {} characters, and this has {}",
                       ospf_algorithm_names.at(std::to_underlying(*algorithm)), longest,
                       secret.size());
    }
    return OspfKey{*id, *algorithm, std::string(secret)};
}

std::vector<OspfInterfaceSettings*> with_key_files(ControlConfig& config) {
    std::vector<OspfInterfaceSettings*> all{&config.defaults.ospf};
    for (auto& [name, settings] : config.interfaces) {
        all.push_back(&settings.ospf);
    }
    for (InterfaceTemplate& each : config.templates) {
        all.push_back(&each.settings.ospf);
    }
    std::erase_if(all, [](const OspfInterfaceSettings* ospf) { return ospf->key_file.empty(); });
    return all;
}

}  // namespace

Result<std::vector<OspfKey>> parse_ospf_keys(std::string_view text, std::string_view path) {
    std::vector<OspfKey> keys;
    std::size_t number = 0;
    for (const std::string_view line : split(text, '\n')) {
        const std::string place = fmt::format("{}:{}", path, ++number);
        if (line.empty() || line.starts_with('#')) {
            continue;
        }
        OspfKey key = TRY(within(place, parse_ospf_key(std::string(line))));
        if (std::ranges::count(keys, key.id, &OspfKey::id) != 0) {
            return invalid("{}: there is a key {} already; give each its own id", place, key.id);
        }
        if (keys.size() == most_ospf_keys) {
            return invalid("{}: the limit is {} keys; remove the oldest", place, most_ospf_keys);
        }
        keys.push_back(std::move(key));
    }
    if (keys.empty()) {
        return invalid("{}: there is no key; {}", path, key_line_form);
    }
    return keys;
}

void locate_ospf_key_files(ControlConfig& config, const std::filesystem::path& folder) {
    for (OspfInterfaceSettings* ospf : with_key_files(config)) {
        ospf->key_file = folder / ospf->key_file;
    }
}

Result<> read_ospf_keys(ControlConfig& config) {
    std::map<std::string, std::vector<OspfKey>> files;
    for (OspfInterfaceSettings* ospf : with_key_files(config)) {
        const std::string& path = ospf->key_file;
        if (!files.contains(path)) {
            const std::string text = TRY(read_secret_text(path));
            files[path] = TRY(parse_ospf_keys(text, path));
        }
        ospf->keys = files[path];
    }
    return {};
}

}  // namespace ramify
