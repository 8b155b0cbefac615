#include "tests/controlplane/host/mirror_fixture.hpp"

namespace ramify::control::host {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class AddressMirror : public MirrorTest {
protected:
    /// Tells the Mirror the addresses that the data plane has for `a`.
    void state(std::initializer_list<std::string_view> addresses) {
        twins_[0] = twin("a", addresses);
        mirror_->set_twins(twins_);
        settle();
    }

    static std::string on_twin() {
        return output_of("ip -4 -brief address show dev a | xargs | cut -d' ' -f3- | tr -d '\n'");
    }

    std::vector<std::string> reports_after(const std::string& commands) {
        ip(commands);
        settle();
        return std::exchange(copy_.address_reports, {});
    }
};

TEST_F(AddressMirror, TurnsOnForwardingOnTwinsOnly) {
    ip("link add late type veth");
    EXPECT_EQ(output_of("cd /proc/sys/net/ipv4/conf; cat a/forwarding a/send_redirects"), "1\n0\n");
    EXPECT_EQ(output_of("cd /proc/sys/net/ipv4/conf; cat other/forwarding late/forwarding"),
              output_of("cd /proc/sys/net/ipv4/conf; cat lo/forwarding lo/forwarding"));
}

TEST_F(AddressMirror, PutsTheDataPlanesOnTheTwinWithoutAnEchoOrALostRoute) {
    EXPECT_EQ(on_twin(), "10.0.1.1/24");
    ip("route add 20.0.0.0/8 via 10.0.1.2");
    state({"10.0.1.7/24", "10.0.8.0/31", "10.0.9.1/32"});
    EXPECT_EQ(on_twin(), "10.0.8.0/31 10.0.9.1/32 10.0.1.7/24");
    EXPECT_EQ(route("20.0.0.0/8"), "a:10.0.1.2");
    EXPECT_THAT(copy_.address_reports, IsEmpty());
}

TEST_F(AddressMirror, ReportsChangesMadeInLinux) {
    EXPECT_THAT(reports_after("address add 10.0.1.7/24 dev a"),
                ElementsAre("a 10.0.1.1/24 10.0.1.7/24"));
    EXPECT_THAT(reports_after("address add 10.0.8.1 peer 10.0.9.0/24 dev a"),
                ElementsAre("a 10.0.1.1/24 10.0.1.7/24 10.0.8.1/32"));
    EXPECT_THAT(reports_after("address del 10.0.1.1/24 dev a"),
                ElementsAre("a 10.0.1.7/24 10.0.8.1/32"));
    EXPECT_THAT(reports_after("address add 127.0.0.9/32 dev a\naddress add 10.0.7.1/24 dev other"),
                IsEmpty());
    state({"10.0.1.7/24", "10.0.8.1/32"});
    state({"10.0.1.7/24"});
    EXPECT_EQ(on_twin(), "127.0.0.9/32 10.0.1.7/24");
}

TEST_F(AddressMirror, LetsNoListThatIsOutOfDateUndoAChange) {
    reports_after("address add 10.0.8.1/24 dev a");
    state({"10.0.1.1/24"});
    EXPECT_EQ(on_twin(), "10.0.1.1/24 10.0.8.1/24");
    reports_after("address del 10.0.8.1/24 dev a");
    state({"10.0.1.1/24", "10.0.8.1/24"});
    EXPECT_EQ(on_twin(), "10.0.1.1/24");
    EXPECT_THAT(copy_.address_reports, IsEmpty());
}

TEST_F(AddressMirror, KeepsWhatEitherSideDidWhileItWasNotRunning) {
    mirror_.reset();
    ip("address add 10.0.8.1/24 dev a");
    twins_[0] = twin("a", {"10.0.9.1/24"});
    start_mirror();
    EXPECT_EQ(on_twin(), "10.0.8.1/24 10.0.9.1/24");
    EXPECT_THAT(copy_.address_reports, ElementsAre("a 10.0.9.1/24 10.0.8.1/24"));
}

TEST_F(AddressMirror, TakesNoAddressFromAnInterfaceWhoseTwinIsDeleted) {
    EXPECT_THAT(reports_after("link del dev a"), IsEmpty());
}

TEST_F(AddressMirror, ReportsNoMoreThanAnInterfaceCanHave) {
    std::string lines;
    for (int i = 0; i < 40; ++i) {
        lines += fmt::format("address add 10.1.{}.1/24 dev a\n", i);
    }
    EXPECT_THAT(reports_after(lines), ElementsAre(testing::EndsWith(" 10.1.30.1/24")));
}

}  // namespace
}  // namespace ramify::control::host
