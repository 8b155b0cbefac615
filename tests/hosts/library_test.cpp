#include <thread>

#include <gmock/gmock.h>
#include <poll.h>
#include <ramify/reunite.hpp>

namespace ramify::reunite {
namespace {

constexpr std::chrono::milliseconds long_wait = std::chrono::seconds(60);

bool is_readable(int descriptor, std::chrono::milliseconds timeout = {}) {
    pollfd wanted{descriptor, POLLIN};
    return ::poll(&wanted, 1, timeout.count()) == 1;
}

bool eventually(const std::function<bool()>& condition) {
    const auto end = std::chrono::steady_clock::now() + long_wait;
    while (!condition() && std::chrono::steady_clock::now() < end) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return condition();
}

auto throws(const char* text) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(text));
}

struct Library : testing::Test {
    Sender sender{"127.0.0.1:0"};
    std::string root = "127.0.0.1:" + std::to_string(sender.port());
};

TEST_F(Library, JoinsWhileTheProgramDoesSomethingElse) {
    EXPECT_FALSE(sender.send("lost"));
    EXPECT_FALSE(is_readable(sender.descriptor()));
    Receiver receiver(root);
    ASSERT_TRUE(is_readable(sender.descriptor(), long_wait));
    EXPECT_TRUE(eventually([&] { return receiver.is_joined(); }));
    EXPECT_FALSE(receiver.receive(std::chrono::milliseconds(1)));
    EXPECT_EQ(sender.counters()["sent_to_nobody"], 1);
}

TEST_F(Library, TheDescriptorIsReadableWhileDatagramsWait) {
    Receiver first(root);
    Receiver receiver = std::move(first);
    ASSERT_TRUE(sender.wait_for_receiver(long_wait));
    const std::string longest(max_datagram, '\0');
    EXPECT_TRUE(sender.send("") && sender.send(longest));
    EXPECT_EQ(receiver.receive(long_wait), "");
    ASSERT_TRUE(is_readable(receiver.descriptor(), long_wait));
    EXPECT_EQ(receiver.receive({}), longest);
    EXPECT_FALSE(is_readable(receiver.descriptor()));
    EXPECT_THAT([&] { sender.send(longest + "x"); }, throws("65508 bytes is too long"));
}

TEST_F(Library, AFullQueueDropsTheNewestAndCountsIt) {
    Receiver receiver(root, {{"queue-bytes", "131072"}});
    ASSERT_TRUE(sender.wait_for_receiver(long_wait));
    for (const char letter : {'a', 'b', 'c'}) {
        sender.send(std::string(50'000, letter));
    }
    EXPECT_TRUE(eventually([&] { return receiver.counters()["queue_overflows"] == 1; }));
    EXPECT_EQ(receiver.receive({}), std::string(50'000, 'a'));
    sender.send(std::string(50'000, 'd'));
    EXPECT_EQ(receiver.receive({}), std::string(50'000, 'b'));
    EXPECT_EQ(receiver.receive(long_wait), std::string(50'000, 'd'));
}

TEST_F(Library, SaysWhatIsWrong) {
    const auto with = [](const char* name, const char* value) {
        return [=] { const Sender bad("127.0.0.1:0", {{name, value}}); };
    };
    EXPECT_THAT(with("varient", "2"), throws(R"(did you mean "variant"?)"));
    EXPECT_THAT(with("mtu", "575"), throws("mtu: "));
    EXPECT_THAT(with("refresh", "10s"), throws("refresh"));
    EXPECT_THAT(with("senders", "10.0.0.1/8"), throws("senders: "));
    EXPECT_THAT(with("receivers", "deny:10.0.0.1"), throws("allows nobody"));
    EXPECT_THAT(with("key-file", "/absent.key"), throws("/absent.key"));
    EXPECT_THAT([&] { const Sender again(root); }, throws("choose another port"));
    EXPECT_THAT([] { const Receiver bad("5000"); }, throws("not a host and a port"));
    EXPECT_THAT([] { const Receiver bad("127.0.0.1:0"); }, throws("the port of"));
    EXPECT_THAT([] { const Receiver bad("[::1]:5000"); }, throws("IPv6"));
}

}  // namespace
}  // namespace ramify::reunite
