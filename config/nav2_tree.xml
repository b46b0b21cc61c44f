<!--
  Nav2's navigate_to_pose, with imsg_ros in the namespace imsg below Nav2's own.
  It has only the ports that every distribution knows. nav2.launch.py adds those for errors.
-->
<root BTCPP_format="4" main_tree_to_execute="ThroughTheCrowd">
  <BehaviorTree ID="ThroughTheCrowd">
    <RecoveryNode number_of_retries="5">
      <PipelineSequence>
        <RateController hz="1.0">
          <IfThenElse>
            <GlobalUpdatedGoal/>
            <!-- With no route to a new goal, the robot must not drive on towards the old one. -->
            <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased" server_timeout="1000"/>
            <!-- People often block a route for a moment. The robot keeps its last one, and evades. -->
            <RecoveryNode number_of_retries="4">
              <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased" server_timeout="1000"/>
              <Delay delay_msec="1000">
                <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="1000"/>
              </Delay>
            </RecoveryNode>
          </IfThenElse>
        </RateController>
        <FollowPath path="{path}" server_name="imsg/follow_path" server_timeout="1000"/>
      </PipelineSequence>
      <!-- No spinning or backing up among people: it waits for them to move on. -->
      <ReactiveFallback>
        <GoalUpdated/>
        <Sequence>
          <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="1000"/>
          <Wait wait_duration="3" server_timeout="1000"/>
        </Sequence>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
