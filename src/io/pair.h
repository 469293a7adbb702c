/* Two doubles that the processor handles at once: a space vector, or a cosine and a sine. */
#ifndef PM_IO_PAIR_H
#define PM_IO_PAIR_H

#define PM_INLINE static inline __attribute__((always_inline))

typedef double pm_pair __attribute__((vector_size(2 * sizeof(double))));

#endif
