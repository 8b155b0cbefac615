#include "controlplane/controller/sqlite_store.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>

namespace ramify::controller {
namespace {

constexpr std::string_view application_id = "1380795993";  ///< "RMFY" in ASCII.
constexpr std::string_view database_version = "1";
constexpr mode_t private_mode = 0600;
constexpr int busy_milliseconds = 1000;

std::string column_of(sqlite3_stmt* statement, int column) {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement, column));
    return bytes != nullptr ? std::string(bytes, sqlite3_column_bytes(statement, column)) : "";
}

}  // namespace

SqliteStore::SqliteStore(std::string path)
    : path_(std::move(path)),
      lock_(::open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, private_mode)),
      database_(nullptr, sqlite3_close) {
    if (!lock_) {
        throw StartError("cannot open {}: {}; set database in [gateway] to a file of your own",
                         path_, errno_text());
    }
    struct stat file{};
    if (::fstat(lock_.get(), &file) != 0 || !S_ISREG(file.st_mode)) {
        throw StartError("{} is not a plain file; set database in [gateway] to one", path_);
    }
    if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
        throw StartError(
            "another ramify-controller has {}; stop it, give this one its own database, or let "
            "both use [etcd]",
            path_);
    }
    sqlite3* opened = nullptr;
    const int code = sqlite3_open_v2(path_.c_str(), &opened, SQLITE_OPEN_READWRITE, nullptr);
    database_.reset(opened);
    if (code != SQLITE_OK) {
        throw StartError("cannot open {}: {}", path_, sqlite3_errstr(code));
    }
    sqlite3_busy_timeout(opened, busy_milliseconds);
    value_or_throw(check_format());
    // SQLite gives the log the mode of the database.
    ::fchmod(lock_.get(), private_mode);
    value_or_throw(run("PRAGMA journal_mode = WAL"));
    value_or_throw(run("PRAGMA synchronous = FULL"));
}

Result<> SqliteStore::check_format() {
    const auto id = single_value("PRAGMA application_id");
    if (!id && sqlite3_errcode(database_.get()) != SQLITE_NOTADB) {
        return std::unexpected(id.error());
    }
    if (id == "0" && TRY(single_value("SELECT count(*) FROM sqlite_schema")) == "0") {
        TRY(run("BEGIN"));
        TRY(run("CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID"));
        TRY(run(fmt::format("PRAGMA application_id = {}", application_id)));
        TRY(run(fmt::format("PRAGMA user_version = {}", database_version)));
        return run("COMMIT");
    }
    if (id != application_id) {
        return invalid("{} is not a gateway's database; set database in [gateway] to another file",
                       path_);
    }
    if (const std::string found = TRY(single_value("PRAGMA user_version"));
        found != database_version) {
        return fail(ErrorCode::unsupported,
                    "{} has format {}, and this release reads only {}; run the release that wrote "
                    "it, or move the file away to start with no groups",
                    path_, found, database_version);
    }
    return {};
}

Result<central::Records> SqliteStore::load() {
    central::Records records;
    TRY(run("SELECT key, value FROM records", {},
            [&](Row row) { records.emplace(std::move(row[0]), std::move(row[1])); }));
    return records;
}

Result<> SqliteStore::store(const central::RecordChanges& changes) {
    Result<> applied = apply(changes);
    if (!applied) {
        std::ignore = run("ROLLBACK");
    }
    return applied;
}

Result<> SqliteStore::apply(const central::RecordChanges& changes) {
    TRY(run("BEGIN IMMEDIATE"));
    for (const auto& [key, value] : changes) {
        TRY(value ? run("REPLACE INTO records VALUES (?, ?)", {key, *value})
                  : run("DELETE FROM records WHERE key = ?", {key}));
    }
    return run("COMMIT");
}

Result<> SqliteStore::run(const std::string& sql,
                          std::initializer_list<std::string_view> parameters,
                          const std::function<void(Row)>& visit) {
    sqlite3_stmt* prepared = nullptr;
    int code = sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &prepared, nullptr);
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> held(prepared, sqlite3_finalize);
    for (int place = 0; const std::string_view text : parameters) {
        if (code == SQLITE_OK) {
            code = sqlite3_bind_text64(prepared, ++place, text.data(), text.size(), nullptr,
                                       SQLITE_UTF8);
        }
    }
    while (code == SQLITE_OK || code == SQLITE_ROW) {
        code = sqlite3_step(prepared);
        if (code == SQLITE_ROW && visit) {
            Row row;
            for (int column = 0; column < sqlite3_column_count(prepared); ++column) {
                row.push_back(column_of(prepared, column));
            }
            visit(std::move(row));
        }
    }
    if (code != SQLITE_DONE) {
        return fail(ErrorCode::unavailable, "{}: {}", path_, sqlite3_errmsg(database_.get()));
    }
    return {};
}

Result<std::string> SqliteStore::single_value(const std::string& sql) {
    std::string value;
    TRY(run(sql, {}, [&](Row row) { value = std::move(row[0]); }));
    return value;
}

}  // namespace ramify::controller
