export interface Checkpoint {
  version: 1;
}
