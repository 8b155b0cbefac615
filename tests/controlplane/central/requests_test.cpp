#include <random>

#include "controlplane/central/records.hpp"
#include "tests/controlplane/central/diamond.hpp"

namespace ramify::control::central {
namespace {

class Requests : public Diamond {
protected:
    Requests() { net.start(); }

    std::string refusal(Request request) { return error_of(site.ask(std::move(request))); }
};

RouteRule allow(unsigned lan) {
    return {{host_on(lan), 32}, true};
}

TEST_F(Requests, AddressesComeInOrderAndARetryGetsTheSameOneFromAnyGateway) {
    EXPECT_EQ(site.ask(CreateGroup{.request_id = "one"}).group.to_string(), "239.192.0.1");
    EXPECT_EQ(site.ask(CreateGroup{.request_id = "two"}).group.to_string(), "239.192.0.2");
    EXPECT_EQ(site.ask(CreateGroup{.request_id = "one"}).group.to_string(), "239.192.0.1");
    site.start();
    EXPECT_EQ(site.ask(CreateGroup{.request_id = "two"}).group.to_string(), "239.192.0.2");
    EXPECT_EQ(site.records.size(), 2);
    site.settings.allocate = {Prefix(Address(0xefc0'0002), 32)};
    EXPECT_THAT(refusal(CreateGroup{}), HasSubstr("no address is free in 239.192.0.2/32"));
}

TEST_F(Requests, TheLowestFreeAddressIsGivenWhateverWasCreatedAndDeleted) {
    std::mt19937 random(1);
    std::set<std::uint32_t> taken;
    for (int step = 0; step < 200; ++step) {
        std::uint32_t bits = 0xefc0'0001;
        if (random() % 4 == 0) {
            while (taken.contains(bits)) {
                ++bits;
            }
            ASSERT_EQ(site.ask(CreateGroup{}).group, Group(Address(bits))) << step;
            taken.insert(bits);
        } else if (bits += random() % 12; taken.erase(bits) != 0) {
            ASSERT_EQ(refusal(DeleteGroup{Group(Address(bits))}), "");
        } else {
            ASSERT_EQ(refusal(CreateGroup{Group(Address(bits))}), "");
            taken.insert(bits);
        }
    }
}

TEST_F(Requests, ALateRetryDoesNotUndoALeave) {
    site.ask(CreateGroup{shared_group});
    const Join join{.group = shared_group, .host = host_on(103), .request_id = "j"};
    EXPECT_EQ(refusal(join), "");
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{103, 1}}));
    EXPECT_EQ(refusal(Leave{shared_group, host_on(103), "l"}), "");
    EXPECT_THAT(net.trace(100, shared_group), IsEmpty());
    EXPECT_EQ(refusal(join), "");
    EXPECT_EQ(refusal(Leave{shared_group, host_on(103), "l"}), "");
    EXPECT_THAT(net.trace(100, shared_group), IsEmpty());
    EXPECT_THAT(refusal(Leave{shared_group, host_on(102), "j"}),
                HasSubstr("has been used to join"));
}

TEST_F(Requests, AJoinLastsForAsLongAsItIsRefreshed) {
    site.ask(CreateGroup{shared_group});
    const Join join{.group = shared_group, .host = host_on(103), .lifetime = 10s};
    site.ask(join);
    net.deliver(100, shared_group);
    net.run(8s);
    site.can_store = false;
    EXPECT_EQ(refusal(join), "");
    net.run(20s);
    EXPECT_EQ(net.trace(100, shared_group), by_r1);
    site.can_store = true;
    net.run(6s);
    EXPECT_THAT(net.trace(100, shared_group), IsEmpty());
    EXPECT_EQ(site.records.size(), 1);
}

TEST_F(Requests, WhatIsNotStoredDoesNotHappen) {
    site.can_store = false;
    EXPECT_EQ(refusal(CreateGroup{shared_group}), "the store is away");
    EXPECT_THAT(gateway().groups({}, 9), IsEmpty());
}

TEST_F(Requests, OnlyTheAdmittedReceiveAndSend) {
    for (const Group group : {shared_group, source_group}) {
        site.ask(
            CreateGroup{.group = group, .access = {allow(100), allow(101)}, .password = "sesame"});
        site.report(101, group, {true}, 7);
        site.report(102, group);
        EXPECT_THAT(net.deliver(100, group), IsEmpty());
        site.report(101, group);
        EXPECT_EQ(net.deliver(100, group), (Copies{{101, 1}}));
        EXPECT_THAT(net.deliver(102, group), IsEmpty());

        const Reply denied = site.ask(Join{group, host_on(103), {}, "sesam"});
        EXPECT_EQ(denied.result.error().code, ErrorCode::denied);
        EXPECT_THAT(refusal(Join{group, host_on(103)}), HasSubstr("no password was given"));
        site.start();
        EXPECT_EQ(refusal(Join{group, host_on(103), {}, "sesame"}), "");
        EXPECT_EQ(net.trace(100, group)[103], 1);
        EXPECT_EQ(net.trace(100, group)[102], 0);
        EXPECT_EQ(gateway().groups(group, 1).at(0).denied_networks, 1);
    }
    for (const auto& [key, value] : site.records) {
        EXPECT_THAT(value, ::testing::Not(HasSubstr("sesame")));
    }
}

TEST_F(Requests, AGroupTakesAllItsJoinsWithIt) {
    site.ask(CreateGroup{shared_group});
    for (unsigned host = 10; host < 150; ++host) {
        site.ask(Join{shared_group, host_on(103, host)});
    }
    EXPECT_EQ(site.records.size(), 141);
    EXPECT_EQ(refusal(DeleteGroup{shared_group}), "");
    EXPECT_THAT(site.records, IsEmpty());
}

TEST_F(Requests, RefusalsSayWhatToDo) {
    site.ask(CreateGroup{shared_group});
    site.settings.max_records = 1;
    for (const auto& [request, text] : std::vector<std::pair<Request, std::string>>{
             {CreateGroup{Group(Address(0xe000'0005))}, "never routed"},
             {CreateGroup{.group = shared_group, .urgent = true}, "exists with other options"},
             {CreateGroup{.lifetime = 1ms}, "a lifetime is from 1 s"},
             {CreateGroup{.request_id = "\xff"}, "printable ASCII"},
             {CreateGroup{}, "raise max_records"},
             {Join{source_group, host_on(103)}, "ramify group create 232.1.1.1"},
             {Join{shared_group, host_on(77)}, "on no network of this domain"},
             {Join{shared_group, Address()}, "not the address of a host"},
             {Leave{shared_group, host_on(103)}, "has not joined"},
             {Reserve{shared_group, host_on(100), {5}}, "rate is from"},
             {Release{shared_group, host_on(100)}, "has no reservation"},
             {DeleteGroup{source_group}, "has not been created"}}) {
        EXPECT_THAT(refusal(request), HasSubstr(text));
    }
}

class Reservations : public Requests, public ::testing::WithParamInterface<TreeKind> {
protected:
    Group make_group(unsigned member = 103) {
        const Group group = site.ask(CreateGroup{.tree = GetParam()}).group;
        site.report(member, group);
        return group;
    }
    Reply reserve(Group group, std::uint64_t mbps, unsigned lan = 100) {
        Reply reply = site.ask(Reserve{group, host_on(lan), {mbps * 1'000'000}});
        net.run();
        return reply;
    }
};

INSTANTIATE_TEST_SUITE_P(, Reservations, ::testing::Values(TreeKind::shared, TreeKind::source));

TEST_P(Reservations, AFullLinkIsAvoidedAndARefusalSaysWhatIsLeft) {
    const std::array groups{make_group(), make_group(), make_group(), make_group(100)};
    EXPECT_EQ(error_of(reserve(groups[0], 7)), "");
    EXPECT_EQ(net.trace(100, groups[0]), by_r1);
    EXPECT_EQ(site.routers[0].routes.at({host_on(100), {groups[0].address(), 32}}).policer,
              Policer{7'000'000});

    net.deliver(100, groups[1]);
    gateway().request(Reserve{groups[1], host_on(100), {4'000'000}}, [](const Reply&) {});
    net.watch(100, groups[1], 200ms, [](Copies copies) { ASSERT_GE(copies[103], 1); });
    EXPECT_EQ(net.trace(100, groups[1]), by_r2);

    const Reply refused = reserve(groups[2], 5);
    EXPECT_THAT(error_of(refused), HasSubstr("3 Mbit/s is available"));
    EXPECT_EQ(refused.available_bps, 3'000'000);
    EXPECT_EQ(reserve(groups[0], 11).available_bps, 10'000'000);
    EXPECT_EQ(error_of(reserve(groups[2], 3)), "");
    EXPECT_EQ(error_of(reserve(groups[3], 10, 103)), "") << "the other direction is empty";

    const std::size_t before = changes();
    site.start();
    EXPECT_EQ(changes(), before);
    EXPECT_EQ(reserve(make_group(), 5).available_bps, 2'000'000);
    EXPECT_EQ(error_of(reserve(make_group(), 2)), "");
    EXPECT_EQ(reserve(make_group(), 1).available_bps, 0) << "both ways are exactly full";
    const Group unheard = make_group(100);
    reserve(unheard, 1);
    EXPECT_EQ(site.ask(Join{unheard, host_on(103)}).available_bps, 0);
}

TEST_P(Reservations, RoomIsNotGrantedTwiceDuringAHandover) {
    site.settings.handover = 1s;
    const std::array groups{make_group(), make_group(), make_group()};
    reserve(groups[0], 9);
    net.deliver(100, groups[1]);
    for (const std::uint64_t bps : {2'000'000, 6'000'000}) {
        gateway().request(Reserve{groups[1], host_on(100), {bps}}, [](const Reply&) {});
        net.run(10ms);
    }
    EXPECT_EQ(reserve(groups[2], 4).available_bps, 1'000'000);
}

TEST_F(Requests, AReservationOnASharedTreeCutsOffNoOtherSender) {
    site.ask(CreateGroup{shared_group});
    site.report(101, shared_group);
    net.deliver(102, shared_group);
    EXPECT_EQ(site.ask(Reserve{shared_group, host_on(100), {8'000'000}}).available_bps, 6'000'000);
}

TEST_F(Requests, ManyThatExpireTogetherKeepNoRequestOut) {
    for (std::uint32_t index = 0; index < 5000; ++index) {
        site.records[fmt::format("join/{}/10.0.103.9", Address(0xef02'0000 + index))] =
            encode({JoinRecord{{true}}, 1s});
    }
    site.start();
    net.run(801ms);
    EXPECT_EQ(refusal(CreateGroup{}), "");
    net.run(6s);
    EXPECT_EQ(site.records.size(), 1);
}

TEST_P(Reservations, AMemberWithNoRoomWaitsUntilThereIsSome) {
    const Group first = make_group();
    const Group second = make_group(100);
    reserve(first, 8);
    reserve(second, 7);
    const Reply refused = site.ask(Join{second, host_on(103)});
    EXPECT_THAT(error_of(refused), HasSubstr("needs 7 Mbit/s, and only 6 Mbit/s is available"));
    site.report(103, second);
    EXPECT_THAT(net.deliver(100, second), IsEmpty());
    EXPECT_EQ(gateway().reservations().at(1).unreached, 1);

    EXPECT_EQ(refusal(Release{first, host_on(100)}), "");
    EXPECT_EQ(net.trace(100, first)[103], 1);
    net.run();
    EXPECT_EQ(net.trace(100, second), by_r1);
    EXPECT_EQ(gateway().reservations().at(0).unreached, 0);
}

/// Releases have stored these, so they must stay readable.
TEST(CentralRecords, FormatOneIsReadAndWritten) {
    const Records stored{
        {"group/239.1.1.1",
         R"({"access":["allow 10.0.0.0/8"],"created_us":7,"format":1,"lifetime_us":0,"local":true,)"
         R"("password":"pbkdf2-sha256$1$73616c74$55ac046e56e3089fec1691c22544b605f94185216dde0465)"
         R"(e68b9d57c20dacbc","request_id":"x","tree":"source","urgent":false})"},
        {"join/239.1.1.1/10.0.0.2",
         R"({"admitted_to_us":7,"format":1,"lifetime_us":5000000,"sources":["10.1.0.2"]})"},
        {"reservation/239.1.1.1/10.1.0.2",
         R"({"burst_bytes":9000,"format":1,"lifetime_us":0,"rate_bps":64000})"}};
    for (const auto& [key, value] : stored) {
        const auto [parsed, record] = decode(key, value).value();
        EXPECT_EQ(parsed.to_string(), key);
        EXPECT_EQ(encode(record), value);
    }
    // The hash is the first test vector of RFC 7914 section 11.
    const auto group =
        std::get<GroupRecord>(decode(stored.begin()->first, stored.begin()->second)->second.body);
    EXPECT_TRUE(group.admits(Address(0xc000'0201), "passwd"));
    EXPECT_FALSE(group.admits(Address(0xc000'0201), "password"));
}

TEST_F(Diamond, ARecordThatCannotBeReadKeepsTheGatewayFromStarting) {
    for (const auto& [key, value, text] : std::vector<std::array<std::string, 3>>{
             {"group/239.1.1.1", R"({"format":2})", "use a later release"},
             {"group/239.1.1.1", R"({"format":1,"lifetime_us":0})", "tree"},
             {"join/239.1.1.1", "{}", "number of parts"},
             {"join/239.1.1.1/10.0.0.2", "{", "parse error"},
             {"lease/239.1.1.1", "{}", "lease"}}) {
        site.records = {{key, value}};
        EXPECT_THAT([&] { site.start(); }, ::testing::ThrowsMessage<StartError>(HasSubstr(text)));
    }
}

}  // namespace
}  // namespace ramify::control::central
