# An OpenTelemetry Collector that dates each log record by its hlc field. See logging.md.
extensions:
  file_storage: # how far each file has been read, and what the store has yet to take
    directory: ${env:STATE_DIR:-/var/tmp/otelcol}
    create_directory: true

receivers:
  file_log:
    include: ["${env:LOG_FILES}"]
    include_file_path: true
    preserve_leading_whitespaces: true
    preserve_trailing_whitespaces: true
    start_at: beginning
    storage: file_storage
    operators:
      - type: container # Kubernetes and Docker
        if: 'body matches `^(\S+ std(out|err) [FP]\b|{"log":.*"stream":"std)`'
        on_error: send_quiet

      # Find the record's timestamp, in JSON or in text, and work out the record's new time.
      - id: find_in_json
        type: add
        if: body contains `"hlc"`
        field: attributes.hlc
        value: EXPR(fromJSON(body).hlc)
        on_error: send_quiet
      - id: find_in_text
        type: regex_parser
        if: attributes.hlc == nil && body contains "hlc="
        regex: '^(([^"]|"([^"\\]|\\.)*")*\s)?hlc="?(?P<hlc>[^\s"]+)'
        on_error: send_quiet
      - id: cap
        type: add
        if: string(attributes.hlc) matches `^2[01].{27}Z-[0-9a-f]{16}(~|$)`
        field: attributes.hlc_time
        value: >- # without int, a copy of the record would round the number
          EXPR(int(min(date(attributes.hlc[:30]).UnixNano(), (now() + duration("${env:MAX_SHIFT:-25s}")).UnixNano())))
        on_error: send_quiet
      - id: forget_malformed
        type: remove
        if: attributes.hlc_time == nil && "hlc" in attributes
        field: attributes.hlc
        output: [only_stamped, mark]

      # A record with a timestamp goes on at once.
      - id: only_stamped
        type: filter
        expr: attributes.hlc_time == nil
      - id: note_cap
        type: add
        if: attributes.hlc_time < date(attributes.hlc[:30]).UnixNano()
        field: attributes.hlc_capped
        value: true
        output: note_shift

      # Lines without one, such as a panic, must stay below the record above them. A copy of that record
      # becomes a mark, which holds its new time and how far it was moved back, and the lines join the mark.
      - id: mark
        type: add
        field: body
        value: >-
          EXPR(attributes.hlc_time == nil ? trimSuffix(body, "\n") : "\x00hlc " + string(attributes.hlc_time) + " " +
          string(timestamp.IsZero() ? 0 : max(timestamp.UnixNano() - attributes.hlc_time, 0)))
      - &join
        id: join # until the machine's own time has passed the mark's
        type: recombine
        if: attributes.hlc_time == nil || attributes.hlc_time > (now() + duration("5s")).UnixNano()
        force_flush_period: ${env:MAX_SHIFT:-25s}
        is_first_entry: body startsWith "\x00hlc "
        combine_field: body
        overwrite_with: newest
        max_unmatched_batch_size: 1 # lines that follow no mark stay as they are
        max_batch_size: 0
        max_log_size: 128KiB
      - <<: *join
        id: join_briefly # which is enough for all other marks
        if: "true"
        force_flush_period: 5s
      - id: drop_lone_marks
        type: filter
        expr: body matches `^\x00hlc \d+ \d+\s*$`
      - id: follow_mark
        type: add
        if: body matches `^\x00hlc \d+ \d+\n`
        field: attributes.hlc_time
        value: >-
          EXPR(let mark = split(split(body, "\n", 2)[0], " ");
          max(int(mark[1]) + 1, timestamp.IsZero() ? 0 : timestamp.UnixNano() - int(mark[2])))
      - id: unmark
        type: regex_replace
        field: body
        regex: '^\x00hlc \d+ \d+\n'
        replace_with: ""

      # Move both kinds of record.
      - id: note_shift
        type: add
        if: attributes.hlc_time != nil && !timestamp.IsZero()
        field: attributes.hlc_shift_ns
        value: EXPR(attributes.hlc_time - timestamp.UnixNano())
      - type: time_parser
        if: attributes.hlc_time != nil
        parse_from: attributes.hlc_time
        layout_type: epoch
        layout: ns
      - type: remove
        if: attributes.hlc_time != nil
        field: attributes.hlc_time

exporters:
  otlp_http:
    logs_endpoint: ${env:LOGS_ENDPOINT}
    retry_on_failure:
      max_elapsed_time: 0 # never give up
    sending_queue:
      storage: file_storage
      sizer: bytes
      queue_size: 1073741824
      block_on_overflow: true # stop reading, rather than drop

service:
  extensions: [file_storage]
  pipelines:
    logs: {receivers: [file_log], exporters: [otlp_http]}
