#include "tests/controlplane/host/mirror_fixture.hpp"

#include <chrono>
#include <cstdio>
#include <fstream>

#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <unistd.h>

namespace ramify::control::host {
namespace {

using namespace std::chrono_literals;

constexpr auto patience = 30s;

bool enter_new_namespace() {
    if (::unshare(CLONE_NEWNET) == 0) {
        return true;
    }
    const uid_t user = ::getuid();
    if (::unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) {
        return false;
    }
    return static_cast<bool>(std::ofstream("/proc/self/uid_map")
                             << fmt::format("0 {} 1", user) << std::flush);
}

int feed(const char* command, const std::string& lines) {
    FILE* pipe = ::popen(command, "w");
    std::fputs(lines.c_str(), pipe);
    std::fputs("\n", pipe);
    return ::pclose(pipe);
}

bool is_readable(const Mirror& mirror, std::chrono::milliseconds wait) {
    pollfd wanted{.fd = mirror.descriptor(), .events = POLLIN};
    return ::poll(&wanted, 1, static_cast<int>(wait.count())) > 0;
}

void record(std::map<std::string, std::string>& table, const Update& update, const std::string& key,
            const std::string& value) {
    if (update.operation == Operation::put) {
        EXPECT_TRUE(validate(update.entry)) << key;
        table[key] = value;
    } else {
        EXPECT_EQ(table.erase(key), 1) << key;
    }
}

}  // namespace

Mirror::Callbacks Copy::callbacks() {
    return {
        .on_updates =
            [this](const std::vector<Update>& report) {
                largest_report = std::max(largest_report, report.size());
                std::ranges::for_each(report, [this](const Update& update) { apply(update); });
            },
        .on_addresses =
            [this](const std::string& name, const std::vector<InterfaceAddress>& addresses) {
                address_reports.push_back(fmt::format("{} {}", name, fmt::join(addresses, " ")));
            },
        .on_complete = [this] { ++completions; },
        .on_refusal =
            [this](Prefix prefix, const Error& error) {
                refusals.push_back(fmt::format("{}: {}", prefix, error.message));
            },
    };
}

void Copy::apply(const Update& update) {
    ++updates;
    if (const auto* route = std::get_if<UnicastRoute>(&update.entry)) {
        record(routes, update, route->prefix.to_string(),
               route->action == RouteAction::forward
                   ? fmt::format("{}", fmt::join(route->next_hops, " "))
                   : std::string(route_action_names.at(std::to_underlying(route->action))));
    } else {
        const auto& [key, mac] = std::get<Neighbor>(update.entry);
        record(neighbors, update, fmt::format("{} {}", key.interface, key.address),
               mac.to_string());
    }
}

void MirrorTest::SetUp() {
    ASSERT_TRUE(enter_new_namespace()) << "cannot make a network namespace: " << errno_text();
    ip("link set lo up");
    for (const char* name : {"a", "b", "other"}) {
        add_link(name);
    }
    ip("address add 10.0.3.1/24 dev other");
    twins_ = {twin("a", {"10.0.1.1/24"}), twin("b", {"10.0.2.1/24"})};
    start_mirror();
}

void MirrorTest::ip(const std::string& lines) {
    EXPECT_EQ(feed("ip -batch -", lines), 0) << lines.substr(0, 200);
}

void MirrorTest::try_ip(const std::string& lines) {
    feed("ip -force -batch - 2>/dev/null", lines);
}

std::string MirrorTest::output_of(const std::string& command) {
    FILE* pipe = ::popen(command.c_str(), "r");
    std::string text;
    for (int letter = 0; (letter = std::fgetc(pipe)) != EOF;) {
        text += static_cast<char>(letter);
    }
    ::pclose(pipe);
    return text;
}

void MirrorTest::add_link(const std::string& name) {
    ip(fmt::format("link add name {0} up type veth peer name {0}-peer\nlink set {0}-peer up",
                   name));
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!output_of("ip link show dev " + name).contains("state UP")) {
        ASSERT_LT(std::chrono::steady_clock::now(), deadline);
    }
}

Twin MirrorTest::twin(const std::string& name, std::initializer_list<std::string_view> addresses) {
    Twin made{name, static_cast<int>(::if_nametoindex(name.c_str()))};
    for (const std::string_view address : addresses) {
        made.addresses.push_back(*InterfaceAddress::parse(address));
    }
    return made;
}

std::size_t MirrorTest::settle(Mirror& mirror) {
    std::size_t turns = 0;
    for (; is_readable(mirror, 0ms); ++turns) {
        mirror.on_readable();
    }
    return turns;
}

bool MirrorTest::eventually(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!condition() && std::chrono::steady_clock::now() < deadline) {
        if (is_readable(*mirror_, 20ms)) {
            mirror_->on_readable();
        }
    }
    return condition();
}

void MirrorTest::start_mirror() {
    copy_ = {};
    mirror_ = std::make_unique<Mirror>(copy_.callbacks(), own_metric);
    mirror_->set_twins(twins_);
    settle();
}

std::string MirrorTest::route(const std::string& prefix) {
    settle();
    const auto found = copy_.routes.find(prefix);
    return found == copy_.routes.end() ? "none" : found->second;
}

}  // namespace ramify::control::host
