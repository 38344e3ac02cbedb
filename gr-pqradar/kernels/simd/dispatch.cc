// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"

#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace gr::pqradar {
namespace simd {
extern const loops avx512, avx2, baseline; // the baseline is SSE2 on x86-64 and NEON on aarch64
}

std::vector<const simd::loops*> simd_paths()
{
    std::vector<const simd::loops*> paths;
#ifdef PQRADAR_X86
    if (__builtin_cpu_supports("avx512f"))
        paths.push_back(&simd::avx512);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths.push_back(&simd::avx2);
#endif
    paths.push_back(&simd::baseline);
    return paths;
}

static std::atomic<const simd::loops*> chosen{nullptr};

void use_simd_path(const std::string& name)
{
    std::string offered;
    for (const simd::loops* path : simd_paths()) {
        if (name.empty() || name == path->name)
            return chosen.store(path);
        offered += std::string(offered.empty() ? "" : ", ") + path->name;
    }
    throw std::invalid_argument("PQRADAR_SIMD must be one of " + offered + " on this CPU, not '" +
                                name + "'");
}

const simd::loops& simd_path()
{
    if (!chosen) {
        const char* const wanted = std::getenv("PQRADAR_SIMD");
        use_simd_path(wanted ? wanted : "");
    }
    return *chosen;
}

} // namespace gr::pqradar
