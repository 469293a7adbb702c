/* The loader maps a file only once, so each copy is a file of its own, in memory. dlmopen would do
 * the same, but only 15 times. */
#include "plugin/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/limits.h"

static bool read_bytes(pm_library *library, pm_arena *arena, pm_error *error) {
    struct stat status;
    if (stat(library->path, &status) != 0) {
        return PM_REFUSE(error, "%s: %s", library->path, strerror(errno));
    }
    if (!S_ISREG(status.st_mode) || status.st_size > PM_MAX_PLUGIN_BYTES) {
        return PM_REFUSE(error, "%s: a plug-in is a plain file, up to the limit of %d MiB",
                         library->path, PM_MAX_PLUGIN_BYTES >> 20);
    }
    FILE *const file = fopen(library->path, "rb");
    if (!file) {
        return PM_REFUSE(error, "%s: %s", library->path, strerror(errno));
    }
    library->bytes = pm_allocate(arena, 1, (size_t)status.st_size + 1);
    library->size = fread(library->bytes, 1, (size_t)status.st_size, file);
    fclose(file);
    return true;
}

/* False unless the file holds that range whole. */
static bool copy_out(const pm_library *library, uint64_t offset, void *target, size_t size) {
    if (offset > library->size || size > library->size - offset) {
        return false;
    }
    memcpy(target, library->bytes + offset, size);
    return true;
}

/* Makes the library use what it defines itself. Otherwise all copies would share the statics of
 * C++'s inline functions, and a global named `error` or `y1` would be the C library's function.
 * RTLD_DEEPBIND mends only the second, and the sanitizers refuse it. */
static bool keep_symbols_private(pm_library *library, const ElfW(Shdr) * table) {
    ElfW(Sym) symbol;
    for (uint64_t i = 0; i < table->sh_size / sizeof symbol; i++) {
        const uint64_t offset = table->sh_offset + i * sizeof symbol;
        if (!copy_out(library, offset, &symbol, sizeof symbol)) {
            return false;
        }
        if (ELF64_ST_BIND(symbol.st_info) == STB_GNU_UNIQUE) {
            symbol.st_info = ELF64_ST_INFO(STB_WEAK, ELF64_ST_TYPE(symbol.st_info));
        }
        if (symbol.st_shndx != SHN_UNDEF && ELF64_ST_VISIBILITY(symbol.st_other) == STV_DEFAULT) {
            symbol.st_other |= STV_PROTECTED;
        }
        memcpy(library->bytes + offset, &symbol, sizeof symbol);
    }
    return true;
}

bool pm_library_read(pm_library *library, const char *path, pm_arena *arena, pm_error *error) {
    *library = (pm_library){.path = path};
    if (!read_bytes(library, arena, error)) {
        return false;
    }
    ElfW(Ehdr) header;
    if (!copy_out(library, 0, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_type != ET_DYN ||
        header.e_ehsize != sizeof header) {
        return PM_REFUSE(error,
                         "%s: is not a shared library for this computer; build one with "
                         "cc -shared -fPIC",
                         path);
    }
    for (size_t i = 0; i < header.e_shnum; i++) {
        ElfW(Shdr) section;
        if (!copy_out(library, header.e_shoff + i * sizeof section, &section, sizeof section) ||
            (section.sh_type == SHT_DYNSYM && !keep_symbols_private(library, &section))) {
            return PM_REFUSE(error, "%s: the library is cut short; build it again", path);
        }
    }
    return true;
}

/* The name has the process's number, since to a debugger "self" is the debugger. */
static bool write_copy(const pm_library *library, pm_library_copy *copy) {
    char process[24] = "";
    copy->file = memfd_create("pmsim-plugin", MFD_CLOEXEC);
    if (copy->file < 0 || readlink("/proc/self", process, sizeof process - 1) < 0) {
        return false;
    }
    snprintf(copy->name, sizeof copy->name, "/proc/%s/fd/%d", process, copy->file);
    return write(copy->file, library->bytes, library->size) == (ssize_t)library->size;
}

/* A copy cannot find libraries that lie beside the original. Loading the original, for good, brings
 * them in; and if that fails too, the loader's message names the user's file. */
static bool open_copy(const pm_library *library, pm_library_copy *copy, pm_error *error) {
    copy->handle = dlopen(copy->name, RTLD_NOW | RTLD_LOCAL);
    if (!copy->handle) {
        pm_arena scratch = {0};
        const char *const folder = strchr(library->path, '/') ? "" : "./";
        if (dlopen(pm_format(&scratch, "%s%s", folder, library->path), RTLD_NOW | RTLD_LOCAL)) {
            copy->handle = dlopen(copy->name, RTLD_NOW | RTLD_LOCAL);
        }
        pm_arena_free(&scratch);
    }
    return copy->handle || PM_REFUSE(error, "%s: cannot be loaded: %s", library->path, dlerror());
}

static bool find_info(const pm_library *library, pm_library_copy *copy, pm_error *error) {
    copy->info = dlsym(copy->handle, "pmsim_plugin");
    if (!copy->info) {
        return PM_REFUSE(error,
                         "%s: has no symbol pmsim_plugin; include <pmsim/plugin.h> and define "
                         "\"const pmsim_plugin_info pmsim_plugin\"",
                         library->path);
    }
    return copy->info->version == PMSIM_PLUGIN_VERSION ||
           PM_REFUSE(error,
                     "%s: is for version %u of the plug-in interface, but this pmsim has version "
                     "%d; build it with this pmsim's header and .version = PMSIM_PLUGIN_VERSION",
                     library->path, copy->info->version, PMSIM_PLUGIN_VERSION);
}

bool pm_library_load(const pm_library *library, pm_library_copy *copy, pm_error *error) {
    *copy = (pm_library_copy){0};
    const bool ok =
        (write_copy(library, copy) ||
         PM_FAIL(error, "%s: cannot be copied into memory: %s", library->path, strerror(errno))) &&
        open_copy(library, copy, error) && find_info(library, copy, error);
    if (!ok && !copy->handle && copy->file >= 0) {
        close(copy->file);
    }
    if (!ok) {
        pm_library_unload(copy);
    }
    return ok;
}

/* A library may refuse to go. Its file then stays open, or a later copy would get its name, and
 * with that its globals. */
void pm_library_unload(pm_library_copy *copy) {
    if (copy->handle) {
        dlclose(copy->handle);
        if (!dlopen(copy->name, RTLD_NOW | RTLD_NOLOAD)) {
            close(copy->file);
        }
    }
    *copy = (pm_library_copy){0};
}
