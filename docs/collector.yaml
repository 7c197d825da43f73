receivers:
  file_log:
    include: ["${env:LOG_FILES}"]
    include_file_path: true
    start_at: beginning
    operators:
      - type: container # Kubernetes
        if: 'body matches `^(\S+ std(out|err) [FP]\b|{"log":.*"stream":"std)`'
        on_error: send_quiet
      - type: regex_parser # text
        regex: '^(([^"]|"([^"\\]|\\.)*")*\s)?hlc="?(?P<hlc_time>[^\s"]+)'
        on_error: send_quiet
      - type: add # JSON, and the cap
        field: attributes.hlc_time
        value: >-
          EXPR(let s = attributes.hlc_time ?? fromJSON(body).hlc;
          s matches `^2[01].{27}Z-[0-9a-f]{16}(~|$)` ?
          min(date(s[:30]).UnixNano(), (now() + duration("9m")).UnixNano()) : "")
        on_error: send_quiet
      - type: add
        if: type(attributes.hlc_time) == "int" && !timestamp.IsZero()
        field: attributes.hlc_shift_ns
        value: EXPR(attributes.hlc_time - timestamp.UnixNano())
      - type: time_parser
        if: type(attributes.hlc_time) == "int"
        parse_from: attributes.hlc_time
        layout_type: epoch
        layout: ns
      - type: remove
        field: attributes.hlc_time
        on_error: send_quiet
exporters:
  otlp_http:
    logs_endpoint: ${env:LOGS_ENDPOINT}
service:
  pipelines:
    logs: {receivers: [file_log], exporters: [otlp_http]}
