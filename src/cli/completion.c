/* The command tables as a bash completion script. */
#include <stdio.h>
#include <string.h>

#include "cli/arguments.h"
#include "cli/help.h"

/* Bash offers files when there is nothing else to offer, and quotes them itself. */
static const char *const ending =
    "    esac\n"
    "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
    "    if [[ $files && $word != -* && ${#COMPREPLY[@]} != 0 ]]; then\n"
    "        compopt -o filenames 2>/dev/null\n"
    "        mapfile -t -O \"${#COMPREPLY[@]}\" COMPREPLY < <(compgen -f -- \"$word\")\n"
    "    fi\n"
    "    return 0\n"
    "}\n"
    "complete -o default -F _pmsim pmsim";

static void put_values(pm_arena *arena, const pm_option *option) {
    printf("        --%s%s) ", option->name,
           option->letter ? pm_format(arena, " | -%c", option->letter) : "");
    if (option->choices) {
        printf("words='%s' ;;\n", pm_join_words(arena, option->choices, " "));
    } else if (strcmp(option->value, "DIR") == 0) {
        puts("compopt +o default -o dirnames 2>/dev/null ;;");
    } else {
        puts(strcmp(option->value, "FILE") == 0 ? ";;" : "compopt +o default 2>/dev/null ;;");
    }
}

static void put_command(pm_arena *arena, const pm_cli_command *command, const char *all_commands) {
    printf("    %s)\n        case $previous in\n", command->name);
    const pm_options options = pm_command_options(arena, command);
    const char *names = "";
    for (size_t i = 0; i < options.count; i++) {
        const pm_option *const option = options.items[i];
        names = pm_append(arena, names, " ", pm_format(arena, "--%s", option->name));
        if (option->value) {
            put_values(arena, option);
        }
    }
    printf("        *)\n            if [[ $word == -* ]]; then\n                words='%s'\n",
           names);
    const char *const operands = command->operands ? command->operands : "";
    if (command->operand_choices || strstr(operands, "COMMAND")) {
        printf("            elif ((COMP_CWORD == 2)); then\n                words='%s'\n",
               command->operand_choices ? pm_join_words(arena, command->operand_choices, " ")
                                        : all_commands);
    }
    if (strstr(operands, "SCENARIO")) {
        puts("            else\n"
             "                mapfile -t names < <(\"$1\" list scenarios --names 2>/dev/null)\n"
             "                words=\"${names[*]} ${word:+${names[*]##*/}}\" files=yes");
    }
    puts("            fi\n            ;;\n        esac\n        ;;");
}

void pm_print_completion(pm_arena *arena) {
    const pm_commands commands = pm_all_commands(arena);
    const char *names = "";
    for (size_t i = 0; i < commands.count; i++) {
        names = pm_append(arena, names, " ", commands.items[i]->name);
    }
    printf("# shellcheck shell=bash\n# Printed by \"pmsim help --completion\".\n_pmsim() {\n"
           "    local word=$2 previous=$3 command='' words='' files='' names\n"
           "    ((COMP_CWORD > 1)) && command=${COMP_WORDS[1]}\n"
           "    # Bash splits --format=png and KEY=VALUE into three words.\n"
           "    if [[ $previous == = ]]; then\n"
           "        previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
           "        [[ $previous == --* ]] || return 0\n"
           "    fi\n"
           "    case $command in\n    '') words='%s --help --version' ;;\n",
           names);
    for (size_t i = 0; i < commands.count; i++) {
        put_command(arena, commands.items[i], names);
    }
    puts(ending);
}
