export type Timestamp = string;
export type Header = string | readonly string[] | null | undefined;
export type Refusal = Error & {
    code: "malformed" | "too-far-ahead";
};
export type Receipt = {
    /**
     * The greatest stamp accepted, if there was one.
     */
    remote: Timestamp | undefined;
    /**
     * The receive event, which is after `remote`.
     */
    local: Timestamp;
    /**
     * Why a stamp was refused. A missing stamp is no error.
     */
    error: Refusal | undefined;
};
export type Stamp = {
    /**
     * In canonical form, without extensions.
     */
    timestamp: Timestamp;
    /**
     * Nanoseconds since 1970. The last three digits are the counter.
     */
    unixNano: bigint;
    /**
     * The clock that issued it, as 16 hex digits.
     */
    node: string;
    /**
     * Seconds since a wall clock confirmed it, up to 9999.
     */
    age: number;
};
/**
 * Reads a stamp or a timestamp. It does not check a signature.
 * @param {string} stamp
 * @returns {Stamp}
 * @throws {Refusal} If it is malformed.
 */
export declare function parse(stamp: string): Stamp;
/** A hybrid logical clock. A page or a process needs one. */
export declare class Clock {
    #private;
    /**
     * @param {object} [options]
     * @param {boolean} [options.withoutWallClock] For a machine whose wall clock cannot be trusted,
     *   such as a user's. The clock starts in 1970, takes its time from peers at any distance, and
     *   confirms none.
     * @param {string} [options.node] The id in its timestamps, as 16 hex digits. It is random by
     *   default. Two clocks with the same id can issue the same timestamp.
     */
    constructor({ withoutWallClock, node }?: {
        withoutWallClock?: boolean;
        node?: string;
    });
    /**
     * Returns a timestamp for a local event, after all that the clock has issued or accepted.
     * @returns {Timestamp}
     */
    now(): Timestamp;
    /**
     * Returns `now()` in wire form, for the `hlc` header of a message.
     * @returns {string}
     */
    stamp(): string;
    /**
     * Updates the clock from the `hlc` header of a message. It never throws: deliver the
     * message whatever was refused.
     * @param {Header} [header]
     * @returns {Receipt}
     */
    receive(header?: Header): Receipt;
    /**
     * Records that a timestamp has happened, and returns one after it. It has no age to go by,
     * so prefer `receive` for messages, and `witness` for what was stored.
     * @param {Timestamp} timestamp
     * @returns {Timestamp}
     * @throws {Refusal} If it is malformed or too far ahead.
     */
    update(timestamp: Timestamp): Timestamp;
    /**
     * Returns a timestamp after one that was read from storage. No wall clock confirms a
     * stored time, so the clock starts at once to lose any lead that it takes from one.
     * @param {Timestamp} stored
     * @returns {Timestamp}
     * @throws {Refusal} If it is malformed or too far ahead.
     */
    witness(stored: Timestamp): Timestamp;
}
/**
 * Stands in for a Clock where the servers sign their stamps. A browser holds no key, so it
 * sends back the newest stamp that it got. Its requests then follow all its responses.
 */
export declare class Echo {
    #private;
    /**
     * Returns the value for the `hlc` header, which is empty until a stamp has arrived.
     * @returns {string}
     */
    stamp(): string;
    /**
     * Keeps the newest stamp of a response. Once one was signed, it sends no unsigned one. It never throws.
     * @param {Header} [header]
     * @returns {Pick<Receipt, "error">}
     */
    receive(header?: Header): Pick<Receipt, "error">;
}
/**
 * Returns a fetch that stamps requests to the given origins, and receives their responses before
 * the caller sees them. It never changes its arguments, and warns once of each kind of refusal.
 * @param {typeof fetch} base
 * @param {Clock | Echo} clock
 * @param {object} options
 * @param {readonly string[]} options.origins Such as `["https://api.example.com"]`.
 * @returns {typeof fetch}
 */
export declare function wrapFetch(base: typeof fetch, clock: Clock | Echo, options: {
    origins: readonly string[];
}): typeof fetch;
