// Makes a hang or a crash a failure that says how to replay it.

#pragma once

#include <unistd.h>

#include <csignal>
#include <cstring>
#include <string>

namespace watchdog {

inline constexpr int kHung = 4;
inline std::string replay;
inline unsigned patience = 0;

inline void Stop(int signal) {
  const char* cause = signal == SIGALRM ? "FAILED: a step did not end\n" : "FAILED: it crashed\n";
  for (const char* text : {cause, replay.c_str()}) {
    if (write(STDERR_FILENO, text, std::strlen(text)) < 0) break;
  }
  if (signal == SIGALRM) _exit(kHung);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// The time for one step starts anew.
inline void Feed() { alarm(patience); }

// From now on, a crash or `seconds` without Feed print `text` and end the program.
inline void Watch(std::string text, unsigned seconds) {
  alarm(0);
  replay = std::move(text);
  patience = seconds;
  for (const int signal : {SIGALRM, SIGABRT, SIGSEGV, SIGBUS}) std::signal(signal, Stop);
  Feed();
}

}  // namespace watchdog
