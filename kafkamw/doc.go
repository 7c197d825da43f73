// Package kafkamw carries a hybrid logical clock in the headers of Kafka
// records, for github.com/segmentio/kafka-go.
//
// [WrapWriter] gives every record its own stamp, and [WrapReader] updates the
// clock before the program sees a record. Both keep kafka-go's methods, so each
// is one changed line. [Inject] and [Extract] do the same for code that uses
// kafka.Conn or kafka.Client directly.
//
// Kafka orders records only within a partition, and by arrival.
// [NewOrderedReader] delivers them in timestamp order across partitions and
// topics. [GroupStage] lets a reader of a view wait until a group has caught up.
// [WithRecordTime] puts the records' own times in the order of their causes.
//
// A missing or refused stamp never costs a record: the record is delivered, and the
// cause is in its [hlc.Receipt].
package kafkamw
