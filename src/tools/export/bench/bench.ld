/* The MPS2 boards AN385, AN386 and AN500. The bench's code comes first, so that the rest is the firmware's flash. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        bench.o(.text* .rodata*)
        . = ALIGN(4);
        firmware_start = .;
        *(.text* .rodata*)
        firmware_end = .;
    } > FLASH
    .data : { *(.data*) } > RAM
    .bss : { *(.bss* COMMON) } > RAM
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
