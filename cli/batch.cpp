#include "cli/batch.hpp"

#include <atomic>
#include <future>
#include <map>

#include "cli/commands.hpp"
#include "cli/output.hpp"
#include "cli/progress.hpp"
#include "common/limits.hpp"
#include "common/printable.hpp"
#include "common/text.hpp"
#include "common/text_file.hpp"

namespace ramify {
namespace {

constexpr std::size_t chunk_lines = 4096;
constexpr std::size_t chunk_bytes = 1U << 20;
constexpr std::size_t failures_printed = 100;

using Failures = std::map<std::size_t, std::string>;  ///< By line.

/// The lines that travel in one request.
struct Chunk {
    google::protobuf::Arena arena{google::protobuf::ArenaOptions()};
    v1::WriteRequest& request = *google::protobuf::Arena::CreateMessage<v1::WriteRequest>(&arena);
    std::vector<std::size_t> lines;  ///< Of the updates.
    std::size_t bytes = 0;
    Failures failures;
    Result<v1::WriteResponse> response;
};

/// Parses a chunk while the data plane applies the one before.
class BatchSender {
public:
    BatchSender(const BatchOptions& options, const WriteOptions& writer, bool json)
        : options_(options), writer_(writer), json_(json) {
        chunk_->request.set_mark(options.replace);
    }

    Result<> send(std::string_view text) {
        const std::size_t size = text.size();
        for (std::size_t number = 1; !text.empty(); ++number) {
            percent_read_.store(100 * (size - text.size()) / size, std::memory_order_relaxed);
            const std::string_view line = text.substr(0, text.find('\n'));
            text.remove_prefix(std::min(text.size(), line.size() + 1));
            add_line(line, number);
            TRY(settled_);
            if (!options_.atomic &&
                (chunk_->lines.size() == chunk_lines || chunk_->bytes > chunk_bytes)) {
                TRY(dispatch());
            }
        }
        percent_read_ = 100;
        if (options_.atomic && has_bad_line_) {
            report(chunk_->failures);
            return {};
        }
        if (options_.replace && !has_command_ && !has_bad_line_ && !writer_.force) {
            return invalid("{} has no command; to delete all of the owner's entries, add --force",
                           options_.path);
        }
        // A line that could not be read may have been meant to keep an entry.
        chunk_->request.set_sweep(options_.replace && !has_bad_line_);
        chunk_->request.set_atomic(options_.atomic);
        TRY(dispatch());
        return collect();
    }

    Result<> summarise() {
        progress_.finish();
        if (json_) {
            print_json(
                {{"applied", applied_.load()}, {"swept", swept_}, {"failures", json_failures_}});
        } else if (options_.replace) {
            fmt::print("{} applied, {} swept\n", count_of(applied_, "command"), swept_);
        } else {
            fmt::print("{} applied\n", count_of(applied_, "command"));
        }
        if (failed_ == 0) {
            return {};
        }
        return invalid("{}: {}{}{}", options_.path, count_of(failed_, "failure"),
                       failed_ > failures_printed && !json_ ? "; --json lists them all" : "",
                       options_.replace && has_bad_line_ ? "; nothing was swept" : "");
    }

private:
    void add_line(std::string_view line, std::size_t number) {
        if (auto added = add_command(line); !added) {
            has_bad_line_ = true;
            chunk_->failures[number] = std::move(added).error().message;
        } else if (*added) {
            has_command_ = true;
            chunk_->lines.push_back(number);
        }
        chunk_->bytes += line.size();
    }

    /// False for a line with no command.
    Result<bool> add_command(std::string_view line) {
        TRY(split_words(line, words_));
        std::span<const std::string_view> words = words_;
        if (words.size() > 1 && equal_ignoring_case(words.front(), "ramify")) {
            words = words.subspan(1);
        }
        if (words.empty()) {
            return false;
        }
        const Update update = TRY(parse_command(words, write_commands(), lookup_));
        if (const auto* interface = std::get_if<Interface>(&update.entry)) {
            remember(update.operation, *interface);
        }
        add_update(chunk_->request, update);
        return true;
    }

    void remember(Operation operation, const Interface& interface) {
        interfaces_[interface.name] = interface;
        if (operation == Operation::erase) {
            interfaces_[interface.name] =
                invalid("an earlier line deletes {}; use interface add", describe(interface.name));
        }
    }

    /// `interface set` builds on the lines before it. Unless all fail together, it must first see
    /// whether they worked.
    Result<Interface> find_interface(const std::string& name) {
        if (interfaces_.contains(name) && options_.atomic) {
            return interfaces_.at(name);
        }
        if (interfaces_.contains(name)) {
            interfaces_.clear();
            settled_ = dispatch();
            settled_ = settled_ ? collect() : settled_;
        }
        return fetch_interface(client_, name);
    }

    Result<> dispatch() {
        TRY(collect());
        sign(chunk_->request, writer_);
        in_flight_ = std::async(std::launch::async,
                                [this, chunk = std::exchange(chunk_, std::make_shared<Chunk>())] {
                                    chunk->response = client_.write(chunk->request);
                                    return chunk;
                                });
        return {};
    }

    Result<> collect() {
        if (!in_flight_.valid()) {
            return {};
        }
        const std::shared_ptr<Chunk> chunk = in_flight_.get();
        if (!chunk->response) {
            report(chunk->failures);
            const std::size_t line = chunk->lines.empty() ? 1 : chunk->lines.front();
            return invalid("{}:{}: stopped here, after {}: {}", options_.path, line,
                           count_of(applied_, "command"), chunk->response.error().message);
        }
        for (const v1::Failure& failure : chunk->response->failures()) {
            chunk->failures[chunk->lines.at(failure.index())] = word_failure(failure.error());
        }
        report(chunk->failures);
        for (const v1::Error& error : chunk->response->sweep_errors()) {
            report(std::nullopt, "cannot sweep " + error.message());
        }
        applied_ += chunk->response->applied();
        swept_ += chunk->response->swept();
        return {};
    }

    void report(const Failures& failures) {
        for (const auto& [line, message] : failures) {
            report(line, message);
        }
    }

    void report(std::optional<std::size_t> line, const std::string& message) {
        ++failed_;
        if (json_) {
            json_failures_.push_back({{"line", line ? Json(*line) : Json()}, {"message", message}});
        } else if (failed_ <= failures_printed) {
            progress_.say(printable(fmt::format("{}{}: {}", options_.path,
                                                line ? fmt::format(":{}", *line) : "", message)));
        }
    }

    const BatchOptions& options_;
    const WriteOptions& writer_;
    bool json_;
    DataplaneClient client_;
    InterfaceLookup lookup_ = [this](const std::string& name) { return find_interface(name); };
    std::map<std::string, Result<Interface>> interfaces_;
    std::vector<std::string_view> words_;
    std::shared_ptr<Chunk> chunk_ = std::make_shared<Chunk>();
    std::future<std::shared_ptr<Chunk>> in_flight_;
    Result<> settled_;
    bool has_command_ = false;
    bool has_bad_line_ = false;
    std::atomic<std::size_t> percent_read_ = 0;
    std::atomic<std::size_t> applied_ = 0;
    std::size_t swept_ = 0;
    std::size_t failed_ = 0;
    Json json_failures_ = Json::array();
    Progress progress_{[this] {
        return fmt::format("{}% read, {} applied", percent_read_.load(),
                           count_of(applied_, "command"));
    }};
};

}  // namespace

Result<> run_batch(const BatchOptions& options, const WriteOptions& writer, bool json) {
    if (options.replace && writer.owner == static_owner) {
        return invalid(
            R"(--replace as "static" would delete the configuration file's entries; give these )"
            "their own --owner");
    }
    const std::string text = TRY(read_text_file(options.path, limits::batch_file_bytes));
    BatchSender sender(options, writer, json);
    TRY(sender.send(text));
    return sender.summarise();
}

}  // namespace ramify
