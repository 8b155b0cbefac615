#include <map>
#include <random>

#include <gtest/gtest.h>

#include "dataplane/tables/flow_table.hpp"
#include "dataplane/tables/prefix_trie.hpp"

namespace ramify {
namespace {

FlowKey key_number(std::uint32_t number) {
    return FlowKey({Address(0x0a00'0001 + (number / 100)), Group(Address(0xe800'0000 + number))});
}

Action action_number(std::uint32_t number) {
    return {static_cast<RouteId>(number), {}, Accept::rpf, {}};
}

TEST(FlowTable, AgreesWithAMapWhileItIsFullAndChanging) {
    constexpr std::size_t capacity = 8192;
    Rcu rcu(1);
    FlowTable table(capacity, 7, rcu);
    std::map<std::uint32_t, std::uint32_t> model;
    std::mt19937 random(1);
    for (std::uint32_t step = 0; step < 400'000; ++step) {
        const std::uint32_t number = random() % (3 * capacity);
        const Action found = table.find(key_number(number));
        ASSERT_EQ(static_cast<bool>(found), model.contains(number));
        ASSERT_TRUE(!found || index_of(found.route()) == model[number]);
        if (model.size() < capacity && random() % 2 == 0) {
            table.set(key_number(number), action_number(step));
            model[number] = step;
        } else {
            table.erase(key_number(number));
            model.erase(number);
        }
        if (step % 5000 == 0) {
            rcu.synchronize();
        }
    }
}

TEST(FlowTable, SequentialKeysStayInTheirOwnBucketsUnderAnySeed) {
    constexpr std::uint32_t count = 65'536;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Rcu rcu(1);
        FlowTable table(count, seed, rcu);
        std::size_t displaced = 0;
        for (std::uint32_t number = 0; number < count; ++number) {
            const FlowKey key = key_number(number);
            table.set(key, action_number(number));
            displaced += table.locator().prefetch(key)->find(key) ? 0 : 1;
        }
        EXPECT_LT(displaced, count / 15) << "seed " << seed;
    }
}

TEST(PrefixTrie, AgreesWithASearchOfAllPrefixes) {
    Rcu rcu(1);
    PrefixTrie trie(200, rcu);  // So small that it runs out of nodes unless they come back.
    std::map<Prefix, PrefixTrie::Value> model;
    std::mt19937 random(1);
    const auto near = [&] { return Address(random() & 0xc183'c183); };
    for (PrefixTrie::Value step = 0; step < 30'000; ++step) {
        if (model.size() < 200 && random() % 3 != 0) {
            const Prefix prefix(near(), random() % 33);
            trie.set(prefix, step);
            model[prefix] = step;
        } else if (!model.empty()) {
            const auto victim = std::next(model.begin(), static_cast<int>(random() % model.size()));
            trie.erase(victim->first);
            model.erase(victim);
        }
        const Address address = near();
        std::optional<PrefixTrie::Value> best;
        for (const auto& [prefix, value] : model) {  // A prefix sorts before those inside it.
            best = prefix.contains(address) ? value : best;
        }
        ASSERT_EQ(trie.find(address), best) << "step " << step;
    }
}

}  // namespace
}  // namespace ramify
