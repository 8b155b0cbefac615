#include <bitset>
#include <random>

#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

/// Sources 0 to 4 can be named. Source 5 stands for all the others.
using Set = std::bitset<6>;
constexpr unsigned named = 5;
constexpr Duration tick = 100ms;

Set any_set(std::mt19937& random) {
    return random() % 3 == 0 ? Set() : Set(random() % (1U << named));
}

std::vector<unsigned> listed(Set set) {
    std::vector<unsigned> numbers;
    for (unsigned number = 0; number < named; ++number) {
        if (set[number]) {
            numbers.push_back(number);
        }
    }
    return numbers;
}

Set forwarded(const Lan& lan) {
    Set set;
    for (unsigned number = 0; number < set.size(); ++number) {
        set[number] = lan.core.members.wants_any(lan.link(), Prefix(source(number), 32), tv);
    }
    return set;
}

void start_quickly(Lan& lan) {
    lan.settings.query_interval = 4s;
    lan.settings.query_response_interval = 1s;
    lan.settings.last_member_interval = 500ms;
    lan.start();
}

/// The twelve rows of RFC 3376 section 6.4, each written out, with timers that count ticks down.
class TableModel {
public:
    void receive(RecordType type, Set reported) {
        if (group_timer_ == 0) {
            in_include_mode(type, x_, reported);
        } else {
            in_exclude_mode(type, x_, y_, reported);
        }
    }

    void pass_a_tick() {
        for (const unsigned number : listed(x_)) {
            if (--timers_.at(number) == 0) {
                x_.reset(number);
                y_.set(number);
            }
        }
        group_timer_ = std::max(group_timer_ - 1, 0);
        y_ = group_timer_ == 0 ? Set() : y_;
    }

    Set forwarded() const { return group_timer_ == 0 ? x_ : ~y_; }

private:
    static constexpr int gmi = 90;
    static constexpr int lmqt = 10;

    void in_include_mode(RecordType type, Set a, Set b) {
        if (type == is_include || type == allow || type == to_include) {
            x_ = a | b;
            set(b, gmi);
            query(type == to_include ? a & ~b : Set());
        } else if (type == block) {
            query(a & b);
        } else {
            x_ = a & b;
            y_ = b & ~a;
            query(type == to_exclude ? a & b : Set());
            group_timer_ = gmi;
        }
    }

    void in_exclude_mode(RecordType type, Set x, Set y, Set a) {
        if (type == is_include || type == allow || type == to_include) {
            x_ = x | a;
            y_ = y & ~a;
            set(a, gmi);
            if (type == to_include) {
                query(x & ~a);
                group_timer_ = std::min(group_timer_, lmqt);
            }
        } else if (type == block) {
            x_ = x | (a & ~y);
            set(a & ~x & ~y, group_timer_);
            query(a & ~y);
        } else {
            x_ = a & ~y;
            y_ = y & a;
            set(a & ~x & ~y, type == is_exclude ? gmi : group_timer_);
            query(type == to_exclude ? a & ~y : Set());
            group_timer_ = gmi;
        }
    }

    void set(Set which, int ticks) {
        for (const unsigned number : listed(which)) {
            timers_.at(number) = ticks;
        }
    }

    void query(Set which) {
        for (const unsigned number : listed(which)) {
            timers_.at(number) = std::min(timers_.at(number), lmqt);
        }
    }

    Set x_;
    Set y_;
    std::array<int, named> timers_{};
    int group_timer_ = 0;
};

TEST(Model, RandomRecordsGiveWhatTheRfcsTablesGive) {
    for (unsigned seed = 1; seed <= 20; ++seed) {
        std::mt19937 random(seed);
        Lan lan;
        start_quickly(lan);
        TableModel model;
        for (int step = 0; step < 5000; ++step) {
            if (random() % (2UL * seed) == 0) {
                const auto type = static_cast<RecordType>(1 + (random() % 6));
                const Set set = any_set(random);
                lan.report(type, listed(set));
                model.receive(type, set);
            }
            lan.wait(tick);
            model.pass_a_tick();
            ASSERT_EQ(forwarded(lan), model.forwarded()) << "seed " << seed << ", step " << step;
        }
    }
}

/// Hosts that know only what they want, say when that changes, and answer queries in their time.
class Audience {
public:
    Audience(Lan& lan, unsigned seed, bool has_v2_host)
        : lan_(lan), random_(seed), has_v2_host_(has_v2_host) {}

    void change_a_mind() {
        const unsigned host = random_() % wants_.size();
        const Set set = is_v2(host) ? Set() : any_set(random_);
        const Set after = random_() % 3 == 0 ? ~set : set;
        const Set before = std::exchange(wants_.at(host), after);
        if (is_v2(host) && after.any()) {
            lan_.older_report(2, 100 + host);
        } else if (is_v2(host)) {
            lan_.older_leave(100 + host);
        } else if (before[named] == after[named]) {
            lan_.report(allow, listed(after & ~before), 100 + host);
            lan_.report(block, listed(before & ~after), 100 + host);
        } else {
            lan_.report(after[named] ? to_exclude : to_include, listed(set), 100 + host);
        }
    }

    void pass_a_tick() {
        for (const auto& sent : std::exchange(lan_.platform.sent, {})) {
            const Packet packet = parse(sent.message().body).value();
            const auto* query = std::get_if<Query>(&packet);
            for (unsigned host = 0; query != nullptr && host < wants_.size(); ++host) {
                const Duration delay = tick * (random_() % (query->max_response / tick));
                due_.emplace(sent.time + delay, std::pair(host, query->sources));
            }
        }
        while (!due_.empty() && due_.begin()->first <= lan_.scheduler.now()) {
            const auto [host, asked] = due_.extract(due_.begin()).mapped();
            answer(host, asked);
        }
        lan_.wait(tick);
    }

    Set wanted() const { return wants_[0] | wants_[1] | wants_[2]; }

private:
    bool is_v2(unsigned host) const { return has_v2_host_ && host == 0; }

    void answer(unsigned host, const std::vector<Address>& asked) {
        const Set wants = wants_.at(host);
        if (is_v2(host) && wants.any()) {
            lan_.older_report(2, 100 + host);
        } else if (asked.empty() && wants[named]) {
            lan_.report(is_exclude, listed(~wants), 100 + host);
        } else {
            std::vector<unsigned> numbers = listed(wants);
            std::erase_if(numbers, [&](unsigned number) {
                return !asked.empty() && std::ranges::count(asked, source(number)) == 0;
            });
            lan_.report(is_include, numbers, 100 + host);
        }
    }

    Lan& lan_;
    std::mt19937 random_;
    bool has_v2_host_;
    std::array<Set, 3> wants_;
    std::multimap<Time, std::pair<unsigned, std::vector<Address>>> due_;
};

TEST(Model, NoHostEverLacksASourceAndInTheEndNoOtherIsForwarded) {
    for (unsigned seed = 1; seed <= 200; ++seed) {
        Lan lan;
        lan.settings.fast_leave = seed % 2 == 0;
        start_quickly(lan);
        Audience audience(lan, seed, seed % 3 == 0);
        for (unsigned step = 0; step < 700; ++step) {
            if (step < 400 && step % (1 + seed % 17) == 0) {
                audience.change_a_mind();
            }
            ASSERT_EQ(audience.wanted() & ~forwarded(lan), Set()) << seed << ", step " << step;
            audience.pass_a_tick();
        }
        ASSERT_EQ(forwarded(lan), audience.wanted()) << "seed " << seed;
    }
}

}  // namespace
}  // namespace ramify::control::igmp
