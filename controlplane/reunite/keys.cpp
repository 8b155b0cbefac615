#include "controlplane/reunite/keys.hpp"

#include "controlplane/reunite/crypto.hpp"

namespace ramify::control::reunite {
namespace {

/// For a TREE that has room for one.
Tree::Mac mac_of(Endpoint root, const Tree& tree, const std::string& key) {
    const Octets message = Packet{root, tree}.serialise();
    const Digest digest = hmac_sha256(Octets(key.begin(), key.end()),
                                      Bytes(message).first(message.size() - sizeof(Tree::Mac)));
    Tree::Mac mac;
    std::copy_n(digest.begin(), mac.size(), mac.begin());
    return mac;
}

}  // namespace

void Keys::sign(Endpoint root, Tree& tree, Index key) const {
    tree.mac.reset();
    if (!keys_.empty()) {
        tree.mac.emplace();
        tree.mac = mac_of(root, tree, keys_.at(std::to_underlying(key)));
    }
}

std::optional<Keys::Index> Keys::verify(Endpoint root, const Tree& tree) const {
    for (std::size_t index = 0; index < keys_.size() && tree.mac; ++index) {
        if (are_equal_secrets(mac_of(root, tree, keys_[index]), *tree.mac)) {
            return static_cast<Index>(index);
        }
    }
    return keys_.empty() ? std::optional(Index{}) : std::nullopt;
}

}  // namespace ramify::control::reunite
