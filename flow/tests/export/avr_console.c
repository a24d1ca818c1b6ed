/* Standard input from flash and output to the UART, for a program on a simulated ATmega1284. */
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <stdio.h>

static const char input[] PROGMEM =
#include "input.h"
    ;

static int get(FILE *file)
{
    static size_t at;
    (void)file;
    return pgm_read_byte(&input[at]) ? pgm_read_byte(&input[at++]) : _FDEV_EOF;
}

static void send(char letter)
{
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = letter;
}

/* The simulator cuts long lines and hides line ends, so each byte goes in hex, on its own line. */
static int put(char letter, FILE *file)
{
    (void)file;
    send('=');
    send("0123456789abcdef"[letter >> 4]);
    send("0123456789abcdef"[letter & 15]);
    send('\n');
    return 0;
}

static FILE console = FDEV_SETUP_STREAM(put, get, _FDEV_SETUP_RW);

__attribute__((constructor)) static void start(void)
{
    UCSR0B = _BV(TXEN0);
    stdin = stdout = &console;
}

/* Sleep with no interrupt to wake from ends the simulation. */
__attribute__((destructor)) static void stop(void)
{
    cli();
    sleep_mode();
}
