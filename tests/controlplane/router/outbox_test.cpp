#include "controlplane/router/outbox.hpp"

#include <gtest/gtest.h>

namespace ramify::control {
namespace {

Update update(Operation operation, std::uint32_t number) {
    return {operation, UnicastRoute{Prefix(Address(number), 32)}};
}

Update put(std::uint32_t number) {
    return update(Operation::put, number);
}

/// "mark +1 -2 sweep".
std::string take(Outbox& outbox) {
    const Outbox::Batch batch = outbox.take_batch({}).value_or(Outbox::Batch());
    std::string text = batch.mark ? "mark" : "";
    for (const auto& [operation, entry] : batch.updates) {
        text += fmt::format(" {}{}", operation == Operation::put ? '+' : '-',
                            std::get<UnicastRoute>(entry).prefix.address().bits());
    }
    return text + (batch.sweep ? " sweep" : "");
}

TEST(Outbox, OnlyTheLastUpdateOfAnEntryGoesAndInItsTurn) {
    Outbox outbox;
    outbox.begin_replacing(2);
    EXPECT_TRUE(outbox.write(put(1)));
    EXPECT_TRUE(outbox.write(put(2)));
    EXPECT_TRUE(outbox.write(update(Operation::erase, 1)));
    EXPECT_EQ(take(outbox), "mark +2 -1");
    EXPECT_TRUE(outbox.write(put(1)));
    EXPECT_EQ(take(outbox), " +1");
}

TEST(Outbox, TheSweepWaitsForTheLastBatch) {
    Outbox outbox;
    outbox.begin_replacing(Outbox::batch_size + 1);
    for (std::uint32_t i = 0; i <= Outbox::batch_size; ++i) {
        outbox.write(put(i));
    }
    outbox.end_replacing();
    EXPECT_FALSE(take(outbox).ends_with("sweep"));
    EXPECT_EQ(take(outbox), fmt::format(" +{} sweep", Outbox::batch_size));
}

TEST(Outbox, NothingIsSweptFromAnOverflowUntilTheNextReplacement) {
    Outbox outbox;
    outbox.begin_replacing(1);
    outbox.write(put(1));
    outbox.end_replacing();
    EXPECT_FALSE(outbox.write(put(2)));
    outbox.end_replacing();
    EXPECT_EQ(take(outbox), "mark +1");

    outbox.write(put(3));
    outbox.begin_replacing(1);
    EXPECT_TRUE(outbox.write(put(4)));
    outbox.end_replacing();
    EXPECT_EQ(take(outbox), "mark +4 sweep");
}

TEST(Outbox, PacketsAreBoundedAndOutlastTheClose) {
    Outbox outbox;
    EXPECT_TRUE(outbox.send({"a", Octets(Outbox::most_packet_bytes)}));
    EXPECT_FALSE(outbox.send({"b", Octets(1)}));
    EXPECT_EQ(outbox.take_packets({}).size(), 1);
    EXPECT_TRUE(outbox.send({"c", Octets(1)}));
    outbox.close();
    EXPECT_EQ(outbox.take_packets({}).at(0).interface, "c");
    EXPECT_TRUE(outbox.take_packets({}).empty());
}

}  // namespace
}  // namespace ramify::control
