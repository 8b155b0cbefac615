#include "cli/top.hpp"

#include <mutex>
#include <thread>

#include "cli/top_views.hpp"
#include "common/text.hpp"

namespace ramify::top {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t flows_in_print = 20;
constexpr std::uint32_t flows_on_screen = 100;

std::string text_of(const Sample& sample) {
    std::string text = title_of(sample) + '\n';
    for (const Section& section : sections_of(sample)) {
        text += '\n';
        for (const std::string& line : section) {
            text += fit_to(line.size(), line);
            text += '\n';
        }
    }
    return text;
}

/// A failed attempt counts as a sample, so that a script never waits for ever.
Result<> print_samples(const v1::WatchFlowsRequest& request, Order order, std::uint64_t count,
                       bool json) {
    Result<> latest;
    std::uint64_t taken = 0;
    std::string separator;
    TRY(follow(request, {}, [&](Result<Sample> sample) {
        const bool is_last = ++taken == count;
        if (!sample) {
            if (latest && !is_last) {
                fmt::print(stderr, "{}\n", sample.error().message);
            }
            latest = std::unexpected(sample.error());
            return !is_last;
        }
        const Sample shown = arranged(*std::move(sample), order, request.limit());
        if (!put(stdout, json ? json_of(shown).dump() + '\n'
                              : std::exchange(separator, "\n") + text_of(shown))) {
            latest = invalid("cannot write the output: {}", errno_text());
            return false;
        }
        latest = {};
        return !is_last;
    }));
    return latest;
}

/// Samples are taken on another thread, so keys work whatever the data plane does.
class Display {
public:
    Display(const v1::WatchFlowsRequest& request, Order order)
        : request_(request),
          order_(order),
          sampler_([this](const std::stop_token& stop) { sample(stop); }) {}

    Result<> run() {
        while (true) {
            FullScreen::draw(TRY(picture()));
            for (const char key : lowercase(screen_.wait())) {
                if (key == 'q') {
                    return {};
                }
                press(key);
            }
        }
    }

private:
    void sample(const std::stop_token& stop) {
        const Result<> ended = follow(request_, stop, [this](Result<Sample> sample) {
            const std::scoped_lock lock(mutex_);
            latest_ = std::move(sample);
            heard_at_ = std::chrono::steady_clock::now();
            screen_.wake();
            return true;
        });
        const std::scoped_lock lock(mutex_);
        ended_ = ended;
        screen_.wake();
    }

    void press(char key) {
        if (const auto order = std::string_view("pbdn").find(key); order != std::string::npos) {
            order_ = static_cast<Order>(order);
        } else if (const auto only = std::string_view("ifw").find(key); only != std::string::npos) {
            only_ = only;
        } else if (key == 'a') {
            only_.reset();
        }
    }

    Result<std::vector<FullScreen::Line>> picture() {
        const std::scoped_lock lock(mutex_);
        TRY(ended_);
        std::vector<FullScreen::Line> lines{
            {}, {"Sort: p packets, b bits, d drops, n name   Show: a all, i, f, w   Quit: q"}};
        const auto [rows, columns] = size_of_terminal(STDOUT_FILENO);
        if (!latest_) {
            lines.front().text = "Waiting for the data plane";
            lines.emplace_back();
            for (std::size_t at = 0; at < latest_.error().message.size(); at += columns) {
                lines.push_back({latest_.error().message.substr(at)});
            }
            return lines;
        }
        const Sample shown = arranged(*latest_, order_, request_.limit());
        lines.front().text =
            fmt::format("{}, by {}", title_of(shown), order_names.at(std::to_underlying(order_)));
        if (const auto silence = (std::chrono::steady_clock::now() - heard_at_) / 1s;
            static_cast<double>(silence) > 2 * request_.interval_seconds()) {
            lines.front().text += fmt::format("; no answer for {} s", silence);
        }
        std::vector<Section> sections = sections_of(shown);
        if (only_) {
            sections = std::vector<Section>(1, sections.at(*only_));
        }
        std::ranges::move(lay_out(sections, rows - std::min(rows, lines.size())),
                          std::back_inserter(lines));
        return lines;
    }

    const v1::WatchFlowsRequest& request_;
    Order order_;
    std::optional<std::size_t> only_;  ///< The one section that is shown.
    FullScreen screen_;
    std::mutex mutex_;
    Result<Sample> latest_ = std::unexpected(Error());
    std::chrono::steady_clock::time_point heard_at_;
    Result<> ended_;
    std::jthread sampler_;
};

}  // namespace

Result<> run(const Options& options, bool json) {
    const auto interval = TRY(within("--interval", parse_duration(options.interval, 100ms, 1h)));
    const Order order = TRY(within("--sort", parse_keyword<Order>(options.sort, order_names)));
    const bool is_on_screen = !json && options.count == 0 && ::isatty(STDIN_FILENO) != 0 &&
                              is_capable_terminal(STDOUT_FILENO);
    const std::uint32_t usual_limit = is_on_screen ? flows_on_screen : flows_in_print;
    v1::WatchFlowsRequest request;
    request.set_interval_seconds(std::chrono::duration<double>(interval).count());
    request.set_limit(options.limit != 0 ? options.limit : usual_limit);
    request.set_interface(options.interface);
    return is_on_screen ? Display(request, order).run()
                        : print_samples(request, order, options.count, json);
}

}  // namespace ramify::top
